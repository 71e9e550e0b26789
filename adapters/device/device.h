/* The recipe engine, as a program. */
#ifndef LH_DEVICE_H
#define LH_DEVICE_H

/* The whole of main. `driver` names that of a one-device recipe, or is NULL for a rig. `words` leaves out the
 * program's name. */
int lh_device_main(const char *driver, char **words);

#endif
