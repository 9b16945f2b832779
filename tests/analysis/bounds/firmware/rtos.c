/* FreeRTOS tasks, made in each of the usual ways. It prints "@ NAME BYTES" for each one's peak. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "FreeRTOS.h"
#include "task.h"
#include "timers.h"

#include "board.h"
#include "cases.h"

static int ascending(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static void sort(char *reply)
{
    int numbers[40];
    for (int i = 0; i < 40; i++)
        numbers[i] = i * 17 % 40;
    qsort(numbers, 40, sizeof *numbers, ascending);
    snprintf(reply, 32, "%d", numbers[two]);
}

static void greet(char *reply)
{
    snprintf(reply, 32, "hello %s", "there");
}

static const struct {
    const char *name;
    void (*run)(char *);
} commands[] = {{"sort", sort}, {"greet", greet}};

static void shell(void *unused)
{
    char reply[32];
    (void)unused;
    for (unsigned turn = 0;; turn++) {
        for (unsigned i = 0; i < 2; i++)
            if (strcmp(commands[i].name, turn % 2 ? "sort" : "greet") == 0)
                commands[i].run(reply);
        vTaskDelay(1);
    }
}

/* It is preempted at its deepest point, with a floating-point context if there is an FPU. */
static void spin(void *unused)
{
    volatile float room[100] = {1};
    (void)unused;
    for (;;)
        room[0] = room[0] * 1.0001f;
}

static void work(void *job)
{
    for (;;) {
        ((action)job)(1);
        vTaskDelay(2);
    }
}

static void rest(void *unused)
{
    (void)unused;
    for (;;)
        vTaskDelay(light(1));
}

static void on_timer(TimerHandle_t timer)
{
    (void)timer;
    heavy(1);
}

static void report(void *unused)
{
    static TaskStatus_t tasks[12];
    (void)unused;
    vTaskDelay(30);
    for (UBaseType_t i = uxTaskGetSystemState(tasks, 12, NULL); i--;) {
        char digits[12];
        board_print("@ ");
        board_print(tasks[i].pcTaskName);
        board_print(" ");
        board_print(utoa(4 * tasks[i].usStackHighWaterMark, digits, 10));
        board_print("\n");
    }
    board_exit(0);
}

static const struct {
    TaskFunction_t entry;
    const char *name;
    uint16_t words;
} listed[] = {{spin, "spin", 300}, {rest, "rest", 160}, {report, "report", 200}};

int main(void)
{
    static StaticTask_t record;
    static StackType_t stack[700];
    xTaskCreate(shell, "shell", 900, NULL, 2, NULL);
    xTaskCreate(work, "light work", 180, (void *)light, 2, NULL);
    xTaskCreateStatic(work, "heavy work", 700, (void *)heavy, 2, stack, &record);
    for (int i = 0; i < two + 1; i++)
        xTaskCreate(listed[i].entry, listed[i].name, listed[i].words, NULL, i + 1, NULL);
    xTimerStart(xTimerCreate("timer", 5, pdTRUE, NULL, on_timer), 0);
    vTaskStartScheduler();
    return 1;
}

void vApplicationIdleHook(void)
{
}
