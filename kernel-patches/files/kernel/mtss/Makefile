# SPDX-License-Identifier: GPL-2.0
obj-y := borrow.o group.o member.o pages.o probe.o run.o signal.o stop.o syscall.o

# The overflow path counts as the task's own time.  gdb reads the structures.
ccflags-y := -O2 -g -Wall -Werror
ccflags-y += -fomit-frame-pointer -mno-apcs-frame -ftrivial-auto-var-init=uninitialized
