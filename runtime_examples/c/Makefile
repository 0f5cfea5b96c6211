MODEL ?= ../../models/exported/labelled_signal_corridor.onnx
POINTS ?= 1
OUT ?= build
PYTHON ?= python3
# Never -ffast-math: it reorders the sums that place a shock.
CFLAGS ?= -O2
STRICT := -std=c99 -Wall -Wextra -Werror
CORTEX := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16

.PHONY: program source cortex-m4

program: source
	$(CC) $(STRICT) $(CFLAGS) -I"$(OUT)" main.c "$(OUT)/model.c" -o "$(OUT)/run_model" -lm

source:
	$(PYTHON) to_c.py "$(MODEL)" "$(OUT)" --points $(POINTS)

# The model with what it needs of the C library: text is its flash. Its RAM is its stack frames.
cortex-m4: source
	arm-none-eabi-gcc $(STRICT) $(CORTEX) -Os -fstack-usage -c "$(OUT)/model.c" -o "$(OUT)/model.o"
	arm-none-eabi-gcc $(CORTEX) -nostartfiles -Wl,--entry=model,--gc-sections \
	    "$(OUT)/model.o" -o "$(OUT)/model.elf" -lm
	arm-none-eabi-size "$(OUT)/model.elf"
	@awk -F'\t' '{ sum += $$2 } END { print "stack: at most", sum, "bytes" }' "$(OUT)/model.su"
