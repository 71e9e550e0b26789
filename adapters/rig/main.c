/* labhelm-rig; and, built with LH_ONE_DRIVER, labhelm-serial and labhelm-modbus. */
#include "adapters/device/device.h"
#include "adapters/device/program.h"

#ifndef LH_ONE_DRIVER
#define LH_ONE_DRIVER NULL
#endif

int main(int argc, char **argv) {
    lh_program_supervise_if_asked(argv);
    return lh_device_main(LH_ONE_DRIVER, argv + (argc > 0));
}
