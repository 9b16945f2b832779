"""Workloads, and the manifests that describe them."""

from testbed.manifest.model import Task, Workload

__all__ = ["Task", "Workload"]
