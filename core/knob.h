#include <stdlib.h>
__attribute__((weak)) int lh_knob_epoch = 1;
#define KNOB(name, fallback) ({ static double v_; static int s_; if (s_ != lh_knob_epoch) { const char *e_ = getenv("K_" #name); v_ = e_ ? atof(e_) : (fallback); s_ = lh_knob_epoch; } v_; })
