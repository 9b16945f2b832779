# SPDX-License-Identifier: GPL-2.0
obj-y := chain.o extras.o memory.o overflow.o probe.o registers.o signal.o stop.o tasks.o wait.o
obj-y += grow.o pieces.o swap.o turn.o
obj-$(CONFIG_MTSS_STATISTICS) += statistics.o

# The overflow path counts as the task's own time.  gdb reads the structures.
ccflags-y := -O2 -g -Wall -Werror -I$(src)
ccflags-y += -fomit-frame-pointer -mno-apcs-frame -ftrivial-auto-var-init=uninitialized
# Its loops are over a few pages: too short for memset, or to spill registers for.
CFLAGS_overflow.o := -fno-tree-loop-distribute-patterns -fira-region=all -fira-loop-pressure
CFLAGS_overflow.o += -fno-schedule-insns
