"""What `testbed debug` adds to gdb. This runs in gdb's own Python, not in the testbed's."""

import json

import gdb

from mtss_gdb import commands, frames, stops
from mtss_gdb.tasks import Tasks


def start(settings_file):
    """Connect to the paused guest, and run it to the chosen task's main."""
    with open(settings_file, encoding="utf-8") as file:
        settings = json.load(file)
    tasks = Tasks(settings["tasks"])
    with gdb.with_parameter("suppress-cli-notifications", True):
        gdb.execute(f"target remote {settings['target']}", to_string=True)
    if settings["stay_paused"]:
        gdb.events.gdb_exiting.connect(_disconnect)
    frames.install()
    watcher = stops.Stops(tasks, settings["violation"])
    commands.install(tasks, watcher)
    watcher.run_to_main(tasks[settings["slot"]], settings["guarded_bytes"])


def _disconnect(_event):
    """Leave the guest as it is. gdb would detach, and let it run on until the testbed ends it."""
    if gdb.selected_inferior().pid:
        gdb.execute("disconnect", to_string=True)
