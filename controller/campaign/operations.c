#include "controller/campaign/operations.h"

#include "controller/campaign/handlers/handlers.h"

enum { BY_ANYONE = LH_FIELD_ADAPTER | LH_FIELD_BY_HAND | LH_FIELD_KEY };

static const lh_operation operations[] = {
    {"hello", lh_op_hello, LH_FIELD_ADAPTER, LH_ADAPTER, .via = 0},
    {"take", lh_op_take, BY_ANYONE, LH_ADAPTER, .via = LH_VIA_DASHBOARD, .slow = true},
    {"report", lh_op_report, BY_ANYONE | LH_FIELD_EXPERIMENT | LH_FIELD_CELLS, LH_ADAPTER,
     .via = LH_VIA_INSTRUMENT | LH_VIA_DASHBOARD},
    {"fail", lh_op_fail, BY_ANYONE | LH_FIELD_EXPERIMENT, LH_ADAPTER, .via = LH_VIA_DASHBOARD},
    {"beat", lh_op_beat, LH_FIELD_ADAPTER, LH_ADAPTER, .via = 0},
    {"alert", lh_op_alert, LH_FIELD_ADAPTER, LH_ADAPTER, .via = 0},
    {"tell", lh_op_tell, BY_ANYONE | LH_FIELD_CELLS, LH_ADAPTER, .via = LH_VIA_INSTRUMENT | LH_VIA_DASHBOARD},
    {"correct", lh_op_correct, LH_FIELD_KEY | LH_FIELD_EXPERIMENT | LH_FIELD_CELLS, LH_ADAPTER,
     .via = LH_VIA_DASHBOARD},
    {"note", lh_op_note, LH_FIELD_KEY | LH_FIELD_EXPERIMENT, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"status", lh_op_status, 0, LH_MONITOR, .via = LH_VIA_DASHBOARD},
    {"recommend", lh_op_recommend, 0, LH_MONITOR, .via = 0, .slow = true},
    {"predict", lh_op_predict, LH_FIELD_CELLS, LH_MONITOR, .via = LH_VIA_DASHBOARD, .slow = true},
    {"check", lh_op_check, LH_FIELD_CELLS, LH_MONITOR, .via = LH_VIA_DASHBOARD},
    {"match", lh_op_match, 0, LH_MONITOR, .via = 0},
    {"experiments", lh_op_experiments, 0, LH_MONITOR, .via = LH_VIA_DASHBOARD},
    {"definition", lh_op_definition, 0, LH_MONITOR, .via = LH_VIA_DASHBOARD},
    {"pause", lh_op_pause, LH_FIELD_KEY, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"resume", lh_op_resume, LH_FIELD_KEY, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"stop", lh_op_stop, LH_FIELD_KEY, LH_OPERATOR, .via = 0},
    {"reload", lh_op_reload, LH_FIELD_KEY, LH_OPERATOR, .via = 0},
    {"approve", lh_op_approve, LH_FIELD_KEY | LH_FIELD_EXPERIMENT, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"cancel", lh_op_cancel, LH_FIELD_KEY | LH_FIELD_EXPERIMENT, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"exclude", lh_op_exclude, LH_FIELD_KEY | LH_FIELD_EXPERIMENT, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"enqueue", lh_op_enqueue, LH_FIELD_KEY | LH_FIELD_CELLS, LH_OPERATOR, .via = LH_VIA_DASHBOARD},
    {"import", lh_op_import, LH_FIELD_KEY, LH_OPERATOR, .via = LH_VIA_DASHBOARD, .slow = true},
    {"survey", lh_op_survey, 0, LH_MONITOR, .via = LH_VIA_DASHBOARD, .slow = true},
};

const lh_operation *lh_operation_of(const json_t *request) {
    for (size_t i = 0; i < LH_COUNT(operations); i++)
        if (lh_field_is(request, "op", operations[i].name))
            return &operations[i];
    return NULL;
}

const char *lh_operation_nearest(const char *name) {
    lh_nearest nearest = {0};
    for (size_t i = 0; i < LH_COUNT(operations); i++)
        lh_nearest_offer(&nearest, name, operations[i].name);
    return nearest.name;
}
