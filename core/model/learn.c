/* When and how hard one output is refitted, and which of its readings are set aside. */
#include "core/model/wild.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum {
    FIT_ROWS = 200,    /* hyperparameters are fitted on at most this many */
    WILD_FROM = 8,     /* with fewer readings, none can be called absurd */
    SETTLED_FROM = 60, /* readings after which a fresh start seldom wins */
    MAX_STRAGGLERS = 4,
    PAPER_PERIOD = 5, /* readings between the paper's refits */
};

/* The log odds that the smoother kernel starts with. */
#define RBF_FAVOUR 1.5

typedef struct {
    lh_arena arena;
    const lh_lesson *lesson;
    size_t output;
    lh_memory *memory;
    bool *skip;
} session;

typedef struct {
    lh_training all, part; /* for the GP, and for its hyperparameters */
    lh_fit *fit;
} material;

static material gather(session *s) {
    const lh_lesson *lesson = s->lesson;
    material m = {.all = lh_training_gather(&s->arena, lesson->data, s->output, s->skip)};
    if (lesson->paper)
        m.all.style = LH_STYLE_PAPER;
    m.all = lh_training_thin(&s->arena, &m.all, lesson->row_limit, lesson->focus);
    m.part = lh_training_thin(&s->arena, &m.all, FIT_ROWS, lesson->focus);
    m.fit = lh_fit_new(&s->arena, &m.part);
    return m;
}

static size_t distance(size_t a, size_t b) {
    return a > b ? a - b : b - a;
}

static size_t warm_effort(const material *m) {
    return m->part.count < 50 ? 20 : 12;
}

static double favour(const lh_hyper *hyper) {
    return hyper->shape == LH_RBF ? RBF_FAVOUR : 0;
}

/* A warm start can stay in a poor mode, or with the wrong kernel: now and then it has to beat fresh ones. */
static double challenge(material *m, lh_hyper *hyper, double score) {
    lh_hyper rivals[] = {lh_hyper_start(&m->part, hyper->shape), *hyper};
    rivals[1].shape = hyper->shape == LH_RBF ? LH_MATERN : LH_RBF;
    for (size_t i = 0; i < (m->part.style == LH_STYLE_PAPER ? 1 : 2); i++) {
        double reached = lh_fit_improve(m->fit, &rivals[i], i ? 20 : 40);
        if (reached + favour(&rivals[i]) > score + favour(hyper)) {
            score = reached;
            *hyper = rivals[i];
        }
        if (i == 0 && rivals[1].shape != hyper->shape) {
            lh_shape other = rivals[1].shape;
            rivals[1] = *hyper;
            rivals[1].shape = other;
        }
    }
    return score;
}

typedef struct {
    size_t reading;
    double error; /* in sd */
} outlier;

static outlier worst_reading(session *s, material *m, const lh_hyper *hyper) {
    double *means = LH_TAKE(&s->arena, double, 2 * m->part.count);
    outlier o = {0};
    size_t worst;
    if (lh_fit_leave_out(m->fit, hyper, means, means + m->part.count, &worst, &o.error))
        o.reading = m->part.examples[worst].source;
    return o;
}

/* What `gp` expects of a reading, and how many sd the reading is from that. */
static double surprise(session *s, const lh_gp *gp, const lh_warp *warp, double noise, size_t reading,
                       double *expected) {
    const lh_reading *r = &s->lesson->data->readings[reading];
    lh_probe probe = lh_probe_new(&s->arena, gp);
    lh_probe_look(&probe, lh_data_unit(s->lesson->data, r->row));
    *expected = lh_warp_invert(warp, probe.mean[0]);
    return fabs(lh_warp_apply(warp, r->value) - probe.mean[0]) / sqrt(probe.variance + noise);
}

static void mark_skipped(session *s, const size_t *readings, size_t count, bool skipped) {
    for (size_t i = 0; i < count; i++)
        s->skip[readings[i]] = skipped;
}

/* Sets readings aside if "the rest, and these faults" explains the data better than `*score` does. */
static bool try_without(session *s, material *m, const size_t *readings, size_t count, lh_hyper hyper,
                        double *score) {
    lh_memory *memory = s->memory;
    const lh_data *data = s->lesson->data;
    if (memory->wild_count + count > lh_least(LH_MAX_WILD, 1 + m->all.count / 7))
        return false;
    mark_skipped(s, readings, count, true);
    material rest = gather(s);
    mark_skipped(s, readings, count, false);
    if (rest.all.constant)
        return false;
    double rival = lh_fit_improve(rest.fit, &hyper, memory->fitted ? warm_effort(m) : 40);
    /* A thinned set takes other rows in the readings' place, so scores compare row for row. */
    double total = rival * (double)(m->part.count - count) / (double)rest.part.count;
    for (size_t i = 0; i < count; i++)
        total += lh_wild_log_density(&rest.all, data->readings[readings[i]].value);
    if (!(total > *score))
        return false;
    lh_warp warp = lh_fit_warp(&rest.part, &hyper);
    const lh_gp *gp = lh_fit_gp(&s->arena, &rest.part, &hyper, &warp, (lh_gp_room){0, 1});
    for (size_t i = 0; i < count; i++) {
        double expected;
        /* A small miss by an overconfident model is a lesson, not a fault. */
        if (!gp || surprise(s, gp, &warp, 0, readings[i], &expected) < 4 ||
            fabs(data->readings[readings[i]].value - expected) < 0.16 * rest.all.range ||
            !lh_wild_describe(data, readings[i], expected, &memory->wild[memory->wild_count + i]))
            return false;
    }
    memory->wild_count += count;
    memory->hyper = hyper;
    mark_skipped(s, readings, count, true);
    *m = rest;
    *score = rival;
    return true;
}

/* Faults that the fit has already bent to excuse hide each other, but they still lie far from the bulk. */
static void try_stragglers(session *s, material *m, double *score) {
    size_t n = m->part.count, count = 0, readings[MAX_STRAGGLERS];
    double *sorted = LH_TAKE(&s->arena, double, n);
    for (size_t i = 0; i < n; i++)
        sorted[i] = m->part.examples[i].value;
    gsl_sort(sorted, 1, n);
    double low = sorted[n / 5], high = sorted[n - 1 - n / 5], fence = 1.7 * (high - low);
    for (const lh_example *e = m->part.examples; fence > 0 && e < m->part.examples + n; e++)
        if (e->value < low - fence || e->value > high + fence) {
            if (count == MAX_STRAGGLERS)
                return; /* so many are a skewed output, not faults */
            readings[count++] = e->source;
        }
    if (count)
        try_without(s, m, readings, count, lh_hyper_start(&m->part, s->memory->hyper.shape), score);
}

static void refit(session *s, material *m) {
    lh_memory *memory = s->memory;
    size_t n = memory->seen, news = distance(n, memory->fitted);
    bool cold = !memory->fitted, watchful = n >= WILD_FROM && !s->lesson->paper;
    lh_hyper before = memory->hyper;
    /* Judged before the fit, which would bend to excuse a fault. */
    outlier odd = watchful && !cold ? worst_reading(s, m, &before) : (outlier){0};
    bool startled = odd.error > 4;
    bool due = s->lesson->paper ? news >= PAPER_PERIOD : 32 * news >= n || startled;
    if (!cold && !due)
        return;
    double score = cold ? -INFINITY : lh_fit_improve(m->fit, &memory->hyper, warm_effort(m));
    if (cold || s->lesson->paper || !isfinite(score) ||
        (n < SETTLED_FROM ? 10 : 5) * distance(n, memory->challenged) >= n) {
        score = challenge(m, &memory->hyper, score);
        memory->challenged = n;
        if (watchful && !startled) {
            odd = worst_reading(s, m, &memory->hyper);
            startled = odd.error > 3;
        }
    }
    while (startled && try_without(s, m, &odd.reading, 1, before, &score)) {
        odd = worst_reading(s, m, &memory->hyper);
        startled = odd.error > 3;
    }
    if (watchful && memory->challenged == n)
        try_stragglers(s, m, &score);
    memory->fitted = n;
}

/* Readings that the model has come round to are taken back at the next fit. */
static void review_wild(session *s, const lh_channel *channel) {
    lh_memory *memory = s->memory;
    size_t kept = 0;
    for (size_t w = 0; w < memory->wild_count; w++) {
        lh_wild wild = memory->wild[w];
        if (surprise(s, channel->gp, &channel->warp, channel->noise, wild.reading, &wild.expected) > 3)
            memory->wild[kept++] = wild;
    }
    memory->wild_count = kept;
}

/* The geometric mean, over single readings. */
static double typical_noise(const lh_training *t, const lh_hyper *hyper, const lh_warp *warp) {
    double sum = 0;
    for (const lh_example *e = t->examples; e < t->examples + t->count; e++)
        sum += log(lh_fit_noise(e, hyper, warp) / (e->share > 0 ? e->share : 1));
    return t->count ? exp(sum / (double)t->count) : LH_NUGGET;
}

void lh_channel_learn(lh_channel *channel, const lh_lesson *lesson, lh_memory *memory) {
    const lh_data *data = lesson->data;
    session s = {.lesson = lesson, .output = channel->output, .memory = memory};
    s.skip = lh_wild_recall(&s.arena, data, s.output, memory);
    material m = gather(&s);
    size_t n = 0;
    for (size_t i = 0; i < data->reading_count; i++)
        n += data->readings[i].output == s.output && data->rows[data->readings[i].row].outcome != LH_SPENT;
    bool informative = m.all.count >= 3 && !m.all.constant;
    if (!informative || !memory->fitted) {
        memory->hyper = lh_hyper_start(&m.part, LH_MATERN);
        memory->seen = memory->fitted = 0;
    }
    if (informative && n != memory->seen) {
        memory->seen = n;
        refit(&s, &m);
    }
    channel->warp = lh_fit_warp(&m.part, &memory->hyper);
    channel->gp = lh_fit_gp(&channel->arena, &m.all, &memory->hyper, &channel->warp, lesson->room);
    channel->noise = typical_noise(&m.all, &memory->hyper, &channel->warp);
    channel->exact = channel->noise < 1e-6 || m.all.style != LH_STYLE_NOISY;
    if (channel->gp)
        review_wild(&s, channel);
    else
        memory->fitted = 0;
    lh_arena_clear(&s.arena);
}
