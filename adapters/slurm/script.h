/* The batch script that runs a command. Thread-safe. */
#ifndef LH_SLURM_SCRIPT_H
#define LH_SLURM_SCRIPT_H

/* A script that takes the command as its arguments, so no setting is ever part of it. It has the #SBATCH
 * lines of the command's program, or else of the first argument that is no option. It runs the command only
 * if it can make the folder `started`. The caller frees it. */
char *lh_batch_script(char *const *command);

/* The clusters that the command's #SBATCH lines, the environment or `options` (may be NULL) send a job to;
 * NULL for the local one. The caller frees it. */
char *lh_batch_clusters(char *const *command, const char *options);

#endif
