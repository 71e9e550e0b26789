# shellcheck shell=bash
# Bash completion for labhelm and its adapters, from their --help.
_labhelm() {
    local typed=${COMP_WORDS[COMP_CWORD]} asked=("$1") words=
    if [ "${1##*/}" = labhelm ]; then
        asked+=("${COMP_WORDS[1]}")
        [ "$COMP_CWORD" = 1 ] && words=$("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
    fi
    if [ -z "$words" ] && [[ $typed == -* ]]; then
        words=$("${asked[@]}" --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$typed")
}
complete -o default -F _labhelm labhelm labhelm-{sim,exec,folder,rig,serial,modbus,slurm}
