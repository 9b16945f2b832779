/* What happens when the CPU comes back to user mode, whichever way of counting notices it. */
#pragma once

#include "audit.h"
#include "guest.h"
#include "ledger.h"
#include "stack.h"

static inline void resume_user(uint32_t pc)
{
    uint32_t sp = guest_register(SP);

    ledger_enter_user();
    audit_resume(pc, sp);
    stack_sample(sp);
}
