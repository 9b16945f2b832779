"""Workloads, and the manifests that describe them."""

from testbed.model.manifest.load import bundled_names
from testbed.model.manifest.model import Task, Workload

__all__ = ["Task", "Workload", "bundled_names"]
