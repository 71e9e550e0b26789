/* The dashboard's page, put together from its assets. */
#include "common/base/file.h"
#include "controller/web/web.h"

#include <stdlib.h>

#define ASSET(file) ".incbin \"" LH_ASSETS "/" file "\"\n"
#define EMBED(symbol, assets)                                                                                \
    __asm__(".pushsection .rodata\n" #symbol ":\n" assets ".byte 0\n.popsection");                           \
    extern const char symbol[] __attribute__((visibility("hidden"))) /* NOLINT(bugprone-macro-parentheses)   \
                                                                      */

EMBED(lh_asset_body, ASSET("body.html"));
EMBED(lh_asset_style, ASSET("style.css") ASSET("learned.css"));
/* They share one scope. main.js starts the page, so it comes last. */
EMBED(lh_asset_script, ASSET("common.js") ASSET("panels.js") ASSET("charts.js") ASSET("front.js")
                           ASSET("choice.js") ASSET("map.js") ASSET("learned.js") ASSET("whatif.js")
                               ASSET("parallel.js") ASSET("table.js") ASSET("tabs.js") ASSET("main.js"));
/* Only a live page can change anything, so a report has none of these. */
EMBED(lh_asset_bench_style, ASSET("bench.css"));
EMBED(lh_asset_bench_script, ASSET("form.js") ASSET("entry.js") ASSET("paper.js") ASSET("bench.js"));

/* With no <, nothing in a user's text can end the script element. */
static void put_stored(const json_t *stored, lh_text *out) {
    char *text = lh_json_text(stored);
    lh_text_put(out, "<script type=\"application/json\" id=\"stored\">");
    for (const char *at = text; *at; at++)
        if (*at == '<')
            lh_text_put(out, "\\u003c");
        else
            lh_text_add(out, at, 1);
    lh_text_put(out, "</script>\n");
    free(text);
}

bool lh_page_write(const json_t *stored, lh_text *out, lh_fault *fault) {
    /* Read at each use, so that Debian's updates of it apply. Under pip the path is relative. */
    char *program = lh_path_of_program();
    char *path = lh_path_beside(program, LH_CHART_JS);
    lh_text library = {0};
    bool found = lh_file_read(path, 16, &library, fault) ||
                 lh_fail(fault, "%s: install libjs-chart.js", fault->message);
    unsigned long long nonce = lh_entropy();
    if (found) {
        lh_text_printf(out,
                       "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
                       "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                       "script-src 'nonce-%llx'; "
                       "style-src 'nonce-%llx'; connect-src 'self'; img-src data:; base-uri 'none'; "
                       "form-action 'none'\">\n"
                       "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                       "<link rel=\"icon\" href=\"data:,\">\n<title>labhelm</title>\n<style "
                       "nonce=\"%llx\">\n%s%s</style>\n%s",
                       nonce, nonce, nonce, lh_asset_style, stored ? "" : lh_asset_bench_style,
                       lh_asset_body);
        if (stored)
            put_stored(stored, out);
        lh_text_printf(out, "<script nonce=\"%llx\">\n%s\n</script>\n", nonce, library.bytes);
        lh_text_printf(out, "<script nonce=\"%llx\">\n'use strict';\n%s%s</script>\n</html>\n", nonce,
                       lh_asset_script, stored ? "" : lh_asset_bench_script);
    }
    free(library.bytes);
    free(path);
    free(program);
    return found;
}
