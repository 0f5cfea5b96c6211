/* Print a model's solution at one time as CSV: run_model TIME POINTS
   A live model is given its own data. controller.c gives it other data. */
#include <stdio.h>
#include <stdlib.h>

#include "model.h"

#ifdef MODEL_LIVE
static model_solution solution;
#define model_run(x, t, out) model_read(&solution, x, t, out)
#endif

int main(int argc, char **argv) {
    double time;
    int points;
    char extra;
    if (argc != 3 || sscanf(argv[1], "%lf%c", &time, &extra) != 1 ||
        sscanf(argv[2], "%d%c", &points, &extra) != 1 || points < 2 ||
        !(time >= MODEL_T_FIRST && time <= MODEL_T_LAST)) {
        fprintf(stderr, "Give a time from %g to %g, and two or more points: run_model TIME POINTS\n",
                MODEL_T_FIRST, MODEL_T_LAST);
        return 2;
    }

    model_real x[MODEL_POINTS], t[MODEL_TIMES], out[MODEL_OUTPUTS][MODEL_POINTS];
    for (int i = 0; i < MODEL_TIMES; i++) t[i] = (model_real)time;
#ifdef MODEL_LIVE
    if (!MODEL_HAS_OWN_DATA) {
        fputs("A stripped live model has no data of its own. Give it yours, as controller.c does.\n", stderr);
        return 2;
    }
    model_solve(&model_own, &solution);
#endif
    puts("x," MODEL_OUTPUT_NAMES);
    for (int done = 0; done < points; done += MODEL_POINTS) {
        /* The last call fills up with the last point. */
        for (int i = 0; i < MODEL_POINTS; i++) {
            double share = done + i < points ? (double)(done + i) / (points - 1) : 1.0;
            x[i] = (model_real)(MODEL_X_FIRST + share * (MODEL_X_LAST - MODEL_X_FIRST));
        }
        model_run(x, t, out);
        for (int i = 0; i < MODEL_POINTS && done + i < points; i++) {
            printf("%.17g", (double)x[i]);
            for (int k = 0; k < MODEL_OUTPUTS; k++) printf(",%.17g", (double)out[k][i]);
            putchar('\n');
        }
    }
    return 0;
}
