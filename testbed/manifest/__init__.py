"""Workloads, and the manifests that describe them."""

from testbed.manifest.load import bundled_names, load_workload, load_workloads
from testbed.manifest.model import Task, Workload

__all__ = ["Task", "Workload", "bundled_names", "load_workload", "load_workloads"]
