MODEL ?= ../../models/exported/labelled_signal_corridor.onnx
POINTS ?= 1
OUT ?= build
PYTHON ?= python3
# Never -ffast-math: it reorders the sums that place a shock.
CFLAGS ?= -O2
STRICT := -std=c99 -Wall -Wextra -Werror -I"$(OUT)"
CORTEX := -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os
ENTRY := model

.PHONY: program controller source cortex-m4 controller-cortex-m4

program: source
	$(CC) $(STRICT) $(CFLAGS) main.c "$(OUT)"/model*.c -o "$(OUT)/run_model" -lm

controller controller-cortex-m4: MODEL = ../../models/exported/live_approach.onnx
controller: source
	$(CC) $(STRICT) $(CFLAGS) controller.c "$(OUT)"/model*.c -o "$(OUT)/controller" -lm

source:
	$(PYTHON) to_c.py "$(MODEL)" "$(OUT)" --points $(POINTS)

# All that ENTRY needs, with the C library's part: text is flash, and bss is static RAM. The stack
# holds one of the model's own frames, and at most four others.
controller-cortex-m4: ENTRY = forecast
controller-cortex-m4: CALLER = controller.c
cortex-m4 controller-cortex-m4: source
	rm -f "$(OUT)"/*.su
	arm-none-eabi-gcc $(STRICT) $(CORTEX) -fstack-usage -ffunction-sections -fdata-sections \
	    -nostartfiles --specs=nosys.specs -Wl,--entry=$(ENTRY),--gc-sections \
	    $(CALLER) "$(OUT)"/model*.c -o "$(OUT)/model.elf" -lm
	arm-none-eabi-size "$(OUT)/model.elf"
	@sort -k2 -rn "$(OUT)"/*.su | awk -F'\t' \
	    '$$1 ~ /:model(_before|_step|_after|_at_points)?$$/ ? !parts++ : others++ < 4 { sum += $$2 } \
	    END { print "stack: at most", sum, "bytes" }'
