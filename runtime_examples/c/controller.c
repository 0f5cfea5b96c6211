/* A signal controller's loop, on a live model of approach.toml.

   At the end of each cycle it reads how many vehicles entered the street in that cycle, and prints
   how many will be waiting at the end of the next red, if they go on coming at that rate. The model
   spans two cycles: the one that is past, and the one to come. */
#include <stdio.h>
#include <string.h>

#include "model.h"

#define LENGTH_OF(array) (int)(sizeof(array) / sizeof(array)[0])
#define CYCLE ((model_real)(MODEL_T_LAST / 2))
#define ENTRANCE ((model_real)MODEL_X_FIRST)
#define STOP_LINE ((model_real)MODEL_GATE1_GREEN_AT)

static model_data data; /* The street starts empty. */
static model_solution solution;

/* The number of the vehicle at this place and time. `count` is the model's last output. */
static model_real count(model_real place, model_real time) {
    model_real x[MODEL_POINTS] = {place}, t[MODEL_TIMES] = {time}, out[MODEL_OUTPUTS][MODEL_POINTS];
    model_read(&solution, x, t, out);
    return out[MODEL_OUTPUTS - 1][0];
}

model_real forecast(model_real entered) {
    /* A controller that changes its plan would write other greens here. */
    memcpy(data.gate1_green, model_own.gate1_green, sizeof data.gate1_green);
    for (int i = 0; i < LENGTH_OF(data.left_flow); i++) data.left_flow[i] = entered / CYCLE;
    model_solve(&data, &solution);

    /* The next call starts from what each cell holds now. */
    const model_real width = (model_real)(MODEL_X_LAST - MODEL_X_FIRST) / LENGTH_OF(data.initial);
    for (int i = 0; i < LENGTH_OF(data.initial); i++) {
        const model_real edge = ENTRANCE + i * width;
        data.initial[i] = (count(edge, CYCLE) - count(edge + width, CYCLE)) / width;
    }

    /* Those that would have reached the stop line by then, less those that have passed it. */
    const model_real drive = (STOP_LINE - ENTRANCE) / (model_real)MODEL_FREE_SPEED;
    return count(ENTRANCE, 2 * CYCLE - drive) - count(STOP_LINE, 2 * CYCLE);
}

int main(void) {
    double entered;
    int read;
    puts("entered,queue");
    while ((read = scanf("%lf", &entered)) == 1 && entered >= 0 && entered < 1e6) {
        printf("%g,%.2f\n", entered, (double)forecast((model_real)entered));
        fflush(stdout);
    }
    if (read == EOF) return 0;
    fputs("Give the vehicles that entered in each cycle, as numbers from 0.\n", stderr);
    return 2;
}
