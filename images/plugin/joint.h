/* The joint peak: the most stack that all tasks, without their threads, held at one moment. */
#pragma once

#include "member.h"

/* Note the depth of the member that is running. */
void joint_sample(const struct member *, uint32_t depth);

uint32_t joint_peak(void);
