"""Where pickles of release 0.2.0 look for the classes in a frame's `attrs["doubts"]`."""

from .log import WarningRecord, WarningRecords

Doubt, Doubts = WarningRecord, WarningRecords
