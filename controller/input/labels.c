#include "controller/input/labels.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static int only_match(const char *const *labels, const char *cell,
                      bool (*match)(const char *, const char *)) {
    int index = -1, matches = 0;
    for (int i = 0; labels[i]; i++)
        if (match(labels[i], cell)) {
            index = i;
            matches++;
        }
    return matches == 1 ? index : -1;
}

int lh_label_index(const char *const *labels, const char *cell) {
    int index = lh_name_index(labels, cell);
    if (index < 0)
        index = only_match(labels, cell, lh_labels_equal);
    return index < 0 && *cell ? only_match(labels, cell, lh_names_alike) : index;
}

/* A chemical formula or a SMILES string, where case tells one compound from another. */
static bool is_formula(const char *text) {
    static const char elements[] = " H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co "
                                   "Ni Cu Zn Ga Ge As Se Br Kr Rb Sr"
                                   " Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm "
                                   "Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta"
                                   " W Re Os Ir Pt Au Hg Tl Pb Bi Th U ";
    bool rings = strchr(text, '1') != strrchr(text, '1');
    while (*text) {
        char pair[] = {' ', text[0], text[1], ' ', '\0'}, single[] = {' ', text[0], ' ', '\0'};
        if (islower((unsigned char)text[1]) && strstr(elements, pair))
            text += 2;
        else if (strstr(elements, single) || strchr("0123456789()[]=#@+-./\\", *text) ||
                 (rings && strchr("bcnops", *text)))
            text++;
        else
            return false;
    }
    return true;
}

bool lh_labels_merge(const char *a, const char *b) {
    return lh_labels_equal(a, b) && !(is_formula(a) && is_formula(b));
}

json_t *lh_labels_of(const json_t *cells) {
    json_t *labels = json_object(), *firsts = json_object(), *unused;
    const char *cell;
    json_object_foreach((json_t *)cells, cell, unused) {
        char *key = lh_label_key(cell);
        json_t *first = json_object_get(firsts, key);
        bool joins = first && lh_labels_merge(cell, json_string_value(first));
        json_t *label = joins ? json_incref(first) : json_string(cell);
        if (!first)
            json_object_set(firsts, key, label);
        json_object_set_new(labels, cell, label);
        free(key);
    }
    json_decref(firsts);
    return labels;
}
