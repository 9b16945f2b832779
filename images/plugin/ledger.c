#include "ledger.h"

#include "json.h"
#include "options.h"
#include "profile.h"

struct account {
    bool open;
    struct cost own; /* user mode and MTSS system calls */
    uint64_t mtss_cycles;
    uint64_t kernel_cycles;
    uint32_t peak;
    uint32_t main_peak;
};

bool ledger_in_user, ledger_swapping;

static struct account accounts[MTSS_MAX_SLOTS];

void ledger_open(unsigned slot)
{
    accounts[slot].open = true;
}

void ledger_charge(uint32_t address, const struct cost *each, uint64_t times)
{
    if (!current)
        return;

    struct account *account = &accounts[current->slot];
    if (ledger_in_user) {
        cost_add(&account->own, each, times);
        if (options.profile)
            profile_add(current->slot, address - current->text, each, times);
    } else if (ledger_swapping || (current->in_mtss_call && current->interrupts == 0)) {
        cost_add(&account->own, each, times);
        account->mtss_cycles += each->cycles * times;
    } else {
        account->kernel_cycles += each->cycles * times;
    }
}

void ledger_record_peak(const struct member *member)
{
    struct account *account = &accounts[member->slot];

    account->peak = MAX(account->peak, member->peak);
    if (member->is_main)
        account->main_peak = MAX(account->main_peak, member->peak);
}

void ledger_enter_user(void)
{
    ledger_in_user = true;
    if (current) {
        current->in_mtss_call = false;
        current->interrupts = 0;
    }
}

void ledger_enter_kernel(bool mtss_call)
{
    ledger_in_user = false;
    if (current)
        current->in_mtss_call = mtss_call;
}

void ledger_enter_interrupt(void)
{
    ledger_in_user = false;
    if (current)
        current->interrupts++;
}

void ledger_leave_interrupt(void)
{
    if (current && current->interrupts)
        current->interrupts--;
}

void ledger_write(GString *json)
{
    json_open(json, "slots", '{');
    for (unsigned slot = 0; slot < MTSS_MAX_SLOTS; slot++) {
        const struct account *account = &accounts[slot];
        if (!account->open)
            continue;
        json_open_slot(json, slot, '{');
        json_number(json, "cycles", account->own.cycles);
        json_number(json, "mtss_cycles", account->mtss_cycles);
        json_number(json, "kernel_cycles", account->kernel_cycles);
        json_number(json, "instructions", account->own.instructions);
        json_number(json, "checks", account->own.checks);
        json_number(json, "multiplies", account->own.multiplies);
        json_number(json, "taken_branches", account->own.taken_branches);
        json_number(json, "reads", account->own.reads);
        json_number(json, "writes", account->own.writes);
        json_number(json, "peak_stack_bytes", account->peak);
        json_number(json, "main_peak_stack_bytes", account->main_peak);
        json_close(json, '}');
    }
    json_close(json, '}');
}
