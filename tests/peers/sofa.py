"""Reads and writes SOFA files with sofar, which is independent of aurig.

`verify FILE...` checks files against their conventions. `write` makes one file of each
room convention. In those files, the response from loudspeaker s at yaw y to ear e is one
pulse at sample 10 + 20 s + 4 y + e, where s, y and e are indices from 0.
"""

import sys

import numpy as np
import sofar

AZIMUTHS = np.array([30.0, -110.0])
YAWS = np.array([40.0, 0.0, -40.0])


def spherical(azimuths, distance):
    return np.array([[azimuth, 0, distance] for azimuth in azimuths])


def cartesian(azimuths, distance):
    angles = np.radians(azimuths)
    return distance * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)


def save(room):
    """Uses sofar's private writer, since its public one refuses deprecated conventions."""
    room.verify(mode="read")
    sofar.io._write_sofa(f"{room.GLOBAL_SOFAConventions}.sofa", room, verify=False)


def make_pulses():
    """The responses, with the axes yaw, ear, loudspeaker and sample."""
    pulses = np.zeros((3, 2, 2, 64))
    for yaw, ear, speaker in np.ndindex(3, 2, 2):
        pulses[yaw, ear, speaker, 10 + 20 * speaker + 4 * yaw + ear] = 1
    return pulses


def write_with_emitters(pulses):
    """Writes a file in which each loudspeaker is an emitter."""
    room = sofar.Sofa("MultiSpeakerBRIR")
    room.Data_IR = pulses
    room.Data_Delay = np.zeros((1, 2, 2))
    room.ListenerView = cartesian(YAWS, 1)
    room.ListenerUp = np.tile([0, 0, 1], (3, 1))
    room.EmitterPosition = cartesian(AZIMUTHS, 2)[:, :, None]
    room.EmitterPosition_Type = "cartesian"
    room.EmitterPosition_Units = "metre"
    room.GLOBAL_RoomDescription = "none"
    room.delete("EmitterUp")
    room.delete("EmitterView")
    save(room)


def write_with_sources(pulses, convention):
    """Writes a file in which each loudspeaker at each yaw is a separate measurement."""
    room = sofar.Sofa(convention, mandatory=convention != "GeneralFIR")
    room.GLOBAL_RoomType = "reverberant"
    if hasattr(room, "GLOBAL_RoomDescription"):
        room.GLOBAL_RoomDescription = "none"
    else:
        room.add_attribute("GLOBAL_RoomDescription", "none")

    # Every pulse is stored at sample 10, and the rest of its arrival time as a delay.
    arrivals = pulses.argmax(axis=3).transpose(0, 2, 1).reshape(6, 2)
    room.Data_IR = np.zeros((6, 2, 64))
    room.Data_Delay = arrivals - 10
    room.Data_IR[:, :, 10] = 1

    room.ReceiverPosition = np.zeros(
        (2, 3) if convention == "GeneralFIR" else (2, 3, 1)
    )
    room.ListenerPosition = np.tile([3, 2, 1], (6, 1))
    room.ListenerView = spherical(np.repeat(YAWS, 2), 1)
    room.ListenerView_Type = "spherical"
    room.ListenerView_Units = "degree, degree, metre"
    room.SourcePosition = np.tile(cartesian(AZIMUTHS, 2) + [3, 2, 1], (3, 1))
    room.SourcePosition_Type = "cartesian"
    room.SourcePosition_Units = "metre"
    save(room)


def write():
    pulses = make_pulses()
    write_with_emitters(pulses)
    for convention in ("SingleRoomSRIR", "SingleRoomDRIR", "GeneralFIR"):
        write_with_sources(pulses, convention)


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write()
    for name in sys.argv[2:]:
        sofar.read_sofa(name, verify=False, verbose=False).verify(mode="write")
