"""Workloads, and the manifests that describe them."""

from testbed.model.manifest.load import bundled_names, load_workload, load_workloads
from testbed.model.manifest.model import Task, Workload

__all__ = ["Task", "Workload", "bundled_names", "load_workload", "load_workloads"]
