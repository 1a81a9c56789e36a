"""A GPU that torch reports, on a machine that need have none."""

from functools import cache

import torch

from bsli.inference import devices

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"


def stand_in_gpu(monkeypatch, fails_at=None):
    """Its kernels fail at "launch", at "synchronize" or never. Returns the list that takes each launch."""
    launches, on_cpu = [], torch.ones

    def reach(step):
        if step == fails_at:
            raise RuntimeError(f"{NO_KERNEL}\nFor debugging consider passing CUDA_LAUNCH_BLOCKING=1")

    def ones(*size, device=None, **options):
        if str(device) == "cuda":
            launches.append(device)
            reach("launch")
        return on_cpu(*size, **options)

    monkeypatch.setattr(torch, "ones", ones)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "synchronize", lambda device: reach("synchronize"))
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device=None: "Stand-in GPU")
    # A cache of its own, so that no other test meets this verdict.
    monkeypatch.setattr(devices, "why_cuda_fails", cache(devices.why_cuda_fails.__wrapped__))
    return launches
