/* cc minimal.c $(pkg-config --cflags --libs labhelm) -lm */
#include <labhelm.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    const lh_parameter parameters[] = {{.name = "x", .high = 1}, {.name = "y", .high = 1}};
    const lh_output outputs[] = {{.name = "gain", .goal = LH_MAXIMIZE, .has_noise = true},
                                 {.name = "radius", .has_max = true, .max = 1, .has_noise = true}};
    lh_problem_spec spec = {parameters, 2, outputs, .output_count = 2};
    lh_error error;
    lh_problem *problem = lh_problem_new(&spec, &error);
    if (!problem)
        return puts(error.message), 1;
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    for (int run = 0; run < 15; run++) {
        double p[2];
        lh_planner_suggest(planner, data, 1, p, &(lh_batch){0});
        size_t row = lh_data_add(data, p, LH_RAN, false);
        lh_data_read(data, row, 0, 3 * p[0] + 4 * p[1], NAN);
        lh_data_read(data, row, 1, hypot(p[0], p[1]), NAN);
    }
    lh_assessment found;
    if (lh_planner_assess(planner, data, &found) == LH_OK && found.recommended)
        printf("x = %.1f, y = %.1f\n", found.point[0], found.point[1]);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}
