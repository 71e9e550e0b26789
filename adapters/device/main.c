/* The command line of labhelm-rig, labhelm-serial and labhelm-modbus. */
#include "adapters/device/device.h"
#include "adapters/device/rig.h"

#include <string.h>

#define WARNING "Its limits and safe sequence are no substitute for a hardware interlock.\n\n"

static const lh_command_help rig_help = {
    "labhelm-rig RECIPE [OPTION...] [--dry-run NAME=VALUE...]",
    "Runs each experiment on several devices, as the YAML file RECIPE says.\n" WARNING
    "  labhelm-rig reactor.yaml --dry-run temperature=80 residence_time=2\n"
    "  labhelm-rig reactor.yaml --probe\n  labhelm-rig reactor.yaml",
    0, SIZE_MAX};

static const lh_command_help serial_help = {
    "labhelm-serial RECIPE [OPTION...] [--dry-run NAME=VALUE...]",
    "Runs each experiment on a device that speaks lines of text, over a serial port or TCP, as the YAML\n"
    "file RECIPE says. " WARNING
    "  labhelm-serial heater.yaml --dry-run temperature=80\n  labhelm-serial heater.yaml",
    1, SIZE_MAX};

static const lh_command_help modbus_help = {
    "labhelm-modbus RECIPE [OPTION...] [--dry-run NAME=VALUE...]",
    "Runs each experiment on a Modbus device, over TCP or RTU, as the YAML file RECIPE says.\n" WARNING
    "  labhelm-modbus furnace.yaml --dry-run temperature=800\n  labhelm-modbus furnace.yaml",
    1, SIZE_MAX};

typedef struct {
    bool dry, probe, models;
    const char *campaign;
} choices;

static bool check_choices(const choices *c, char **words, size_t count, lh_fault *fault) {
    if (!count)
        return lh_fail(fault, "name a recipe: %s", rig_help.usage);
    if (c->dry && c->probe)
        return lh_fail(fault, "give --dry-run or --probe, not both");
    if (c->campaign && !c->dry)
        return lh_fail(fault, "--campaign goes only with --dry-run");
    return count == 1 || c->dry || lh_fail(fault, "settings such as '%s' go only with --dry-run", words[1]);
}

/* All that can be checked without a campaign is checked here, before any port is opened. */
static int work(lh_adapter *adapter, const char *driver, const choices *c, char **words) {
    lh_recipe recipe;
    lh_fault fault;
    lh_binding *binding = lh_recipe_load(&recipe, words[0], driver, c->dry, &fault)
                              ? lh_binding_guess(&recipe, NULL, &fault)
                              : NULL;
    lh_amount *constants = binding ? lh_binding_amounts(binding, NULL, NULL, &fault) : NULL;
    int status = LH_EXIT_USAGE;
    if (constants) {
        lh_rig rig = {&recipe, adapter, .constants = constants};
        if (c->dry)
            status = lh_rig_dry_run(&rig, words + 1, c->campaign);
        else
            status = c->probe ? lh_rig_probe(&rig) : lh_rig_serve(&rig);
        lh_rig_close(&rig);
    } else {
        lh_log("%s", fault.message);
    }
    lh_amounts_free(&recipe, constants);
    lh_binding_free(binding);
    lh_recipe_clear(&recipe);
    return status;
}

int lh_device_main(const char *driver, char **words) {
    lh_adapter adapter = {0};
    choices c = {0};
    const lh_option options[] = {
        {"models", NULL, "list the device library", .flag = &c.models},
        {"dry-run", NULL, "print what would be sent, with no device or controller", .flag = &c.dry},
        {"campaign", "FILE", "with --dry-run: check the recipe against this campaign", .text = &c.campaign},
        {"probe", NULL, "read every value once, and change nothing", .flag = &c.probe},
        {0}};
    const lh_command_help *help = &rig_help;
    if (driver)
        help = strcmp(driver, "serial") == 0 ? &serial_help : &modbus_help;
    const lh_option *offered = driver ? options + 1 : options; /* only a rig has --models */
    size_t count = lh_options_parse(words, help, lh_adapter_options(&adapter, offered));
    lh_fault fault;
    if (c.models ? lh_library_list(&fault) : check_choices(&c, words, count, &fault))
        return c.models ? 0 : work(&adapter, driver, &c, words);
    return lh_complain(&fault, LH_EXIT_USAGE);
}
