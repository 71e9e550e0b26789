#!/usr/bin/env bash
# manual.bash PROGRAM PAGE.gz: writes a manual page from the program's --help, so that the two cannot differ.
set -euo pipefail
program=$1
name=$(basename "$program")

section() {
    echo .nf
    "$program" "$@" --help | sed 's/\\/\\e/g; s/-/\\-/g; s/^/\\\&/'
    echo .fi
}

mkdir -p "$(dirname "$2")"
{
    echo ".TH ${name^^} 1 \"\" \"$("$program" --version)\""
    echo .SH NAME
    if [ "$name" = labhelm ]; then
        echo "$name \\- run a laboratory's experiments unattended"
    else
        echo "$name \\- adapter that performs the experiments of a labhelm campaign"
    fi
    echo .SH DESCRIPTION
    section
    if [ "$name" = labhelm ]; then
        echo .SH COMMANDS
        "$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p' | while read -r command; do
            echo ".SS $command"
            section "$command"
        done
    fi
    echo '.SH "EXIT STATUS"'
    echo "0 when done, 1 on a failure while running, and 2 on bad usage or input."
    echo '.SH "SEE ALSO"'
    echo "The manual in /usr/share/doc/labhelm/docs."
} | gzip -9n >"$2"
