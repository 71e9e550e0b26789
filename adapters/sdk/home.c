#include "adapters/sdk/home.h"

#include "common/base/file.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_NUMBERED_NAMES = 1000 };

/* Apart for each controller, so that one name can serve several campaigns. */
static char *default_folder(const lh_adapter *adapter, const char *name) {
    const char *state = getenv("XDG_STATE_HOME"), *user = getenv("HOME");
    const char *endpoint = lh_client_endpoint_of(&adapter->remote);
    uint64_t mark = lh_hash(lh_hash(LH_HASH_START, endpoint, strlen(endpoint) + 1), name, strlen(name));
    char *plain = lh_format("%.64s", name);
    for (char *c = plain; *c; c++)
        *c = isalnum((unsigned char)*c) ? *c : '-';
    char *root = state && *state ? lh_strdup(state) : lh_format("%s/.local/state", user ? user : ".");
    char *folder = lh_format("%s/labhelm/%s-%08x", root, plain, (unsigned)(mark >> 32));
    free(root);
    free(plain);
    return folder;
}

static char *default_name(int number) {
    char host[64] = "";
    gethostname(host, sizeof host - 1);
    const char *program = program_invocation_short_name;
    return number == 1 ? lh_format("%s@%s", program, host) : lh_format("%s-%d@%s", program, number, host);
}

/* A name is bound to its key, so reactor.key stands for reactor. */
static char *name_of_key(const lh_adapter *adapter) {
    const char *key = adapter->remote.key ? adapter->remote.key : getenv("LABHELM_KEY");
    const char *file = key ? basename(key) : "";
    if (!*file)
        return NULL;
    const char *dot = strrchr(file, '.');
    return dot ? lh_format("%.*s", (int)(dot - file), file) : lh_strdup(file);
}

static bool claim(lh_home *home, const lh_adapter *adapter, const char *name, lh_fault *fault) {
    const char *folder = adapter->spool ? adapter->spool : getenv("LABHELM_SPOOL");
    *home = (lh_home){.lock = -1};
    for (int number = 1; number <= (name || folder ? 1 : MAX_NUMBERED_NAMES); number++) {
        lh_home_release(home);
        home->name = name ? lh_strdup(name) : default_name(number);
        home->folder = folder ? lh_strdup(folder) : default_folder(adapter, home->name);
        if (!lh_folder_make(home->folder, fault))
            return lh_fail(fault, "%s; choose a folder for unsent results with --spool", fault->message);
        char *path = lh_format("%s/lock", home->folder);
        home->lock = lh_file_lock(path);
        int cause = errno;
        free(path);
        if (home->lock >= 0)
            return true;
        if (cause != EWOULDBLOCK)
            return lh_fail(fault, "cannot write in %s: %s", home->folder, strerror(cause));
    }
    return lh_fail(fault, "the adapter '%s' is already running, in %s: give this one another --name",
                   home->name, home->folder);
}

bool lh_home_claim(lh_home *home, const lh_adapter *adapter, lh_fault *fault) {
    char *keyed = name_of_key(adapter);
    const char *name = adapter->remote.adapter ? adapter->remote.adapter : getenv("LABHELM_NAME");
    const char *fallback = keyed ? keyed : adapter->default_name;
    bool claimed = claim(home, adapter, name ? name : fallback, fault);
    free(keyed);
    return claimed;
}

void lh_home_release(lh_home *home) {
    if (home->lock >= 0)
        close(home->lock);
    free(home->name);
    free(home->folder);
    *home = (lh_home){.lock = -1};
}
