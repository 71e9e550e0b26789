/* The labels of a choice, as a table spells them. */
#include "controller/input/cells.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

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
