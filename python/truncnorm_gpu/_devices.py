"""Listing the devices that can draw: the CPU and the GPU adapters."""

from dataclasses import dataclass

from . import _native


@dataclass(frozen=True, kw_only=True)
class Device:
    """A device that can draw, as `devices` lists it: the CPU, or a GPU adapter."""

    backend: str
    """The backend that uses the device, ``"cpu"`` or ``"gpu"``."""
    name: str
    """The name of the device."""
    api: str
    """The CPU's instruction set, or the adapter's graphics API."""
    hardware: bool
    """Whether the device is hardware. ``backend="auto"`` never uses a software adapter."""
    float64: bool = False
    """Whether the device can draw float64."""


def devices() -> list[Device]:
    """List the CPU, then the GPU adapters, best first. ``backend="gpu"`` uses the first adapter.

    This loads the GPU drivers, so a process that is forked afterwards can use only the CPU. Loading
    OpenGL makes a later import of Triton crash, so OpenGL adapters are listed only if the
    environment variable ``WGPU_BACKEND`` names OpenGL, or if it is already loaded.

    >>> devices()[0].backend
    'cpu'
    """
    return [
        Device(backend=backend, name=name, api=api, hardware=hardware, float64=float64)
        for backend, name, api, hardware, float64 in _native.devices()
    ]
