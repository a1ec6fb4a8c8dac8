"""sofar as an independent reader and writer: `verify FILE...`, or `write` for one file of each kind.

In the files that it writes, the loudspeaker s at the yaw y is a pulse in each ear e, at sample
10 + 20 s + 4 y + e.
"""

import sys

import numpy as np
import sofar

AZIMUTHS, YAWS = np.array([30.0, -110.0]), np.array([40.0, 0.0, -40.0])


def spherical(azimuths, distance):
    return np.array([[azimuth, 0, distance] for azimuth in azimuths])


def cartesian(azimuths, distance):
    angles = np.radians(azimuths)
    return distance * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)


def save(room):
    """sofar's public writer refuses conventions that are deprecated."""
    room.verify(mode="read")
    sofar.io._write_sofa(f"{room.GLOBAL_SOFAConventions}.sofa", room, verify=False)


def write():
    pulses = np.zeros((3, 2, 2, 64))
    for yaw, ear, speaker in np.ndindex(3, 2, 2):
        pulses[yaw, ear, speaker, 10 + 20 * speaker + 4 * yaw + ear] = 1

    room = sofar.Sofa("MultiSpeakerBRIR")
    room.Data_IR, room.Data_Delay = pulses, np.zeros((1, 2, 2))
    room.ListenerView = cartesian(YAWS, 1)
    room.ListenerUp = np.tile([0, 0, 1], (3, 1))
    room.EmitterPosition = cartesian(AZIMUTHS, 2)[:, :, None]
    room.EmitterPosition_Type, room.EmitterPosition_Units = "cartesian", "metre"
    room.GLOBAL_RoomDescription = "none"
    room.delete("EmitterUp")
    room.delete("EmitterView")
    save(room)

    for convention in ("SingleRoomSRIR", "SingleRoomDRIR", "GeneralFIR"):
        room = sofar.Sofa(convention, mandatory=convention != "GeneralFIR")
        room.GLOBAL_RoomType = "reverberant"
        if hasattr(room, "GLOBAL_RoomDescription"):
            room.GLOBAL_RoomDescription = "none"
        else:
            room.add_attribute("GLOBAL_RoomDescription", "none")
        # The pulses are all at sample 10, and the rest of their time is a delay.
        arrivals = pulses.argmax(axis=3).transpose(0, 2, 1).reshape(6, 2)
        room.Data_IR, room.Data_Delay = np.zeros((6, 2, 64)), arrivals - 10
        room.Data_IR[:, :, 10] = 1
        room.ReceiverPosition = np.zeros(
            (2, 3) if convention == "GeneralFIR" else (2, 3, 1)
        )
        room.ListenerPosition = np.tile([3, 2, 1], (6, 1))
        room.ListenerView = spherical(np.repeat(YAWS, 2), 1)
        room.ListenerView_Type = "spherical"
        room.ListenerView_Units = "degree, degree, metre"
        room.SourcePosition = np.tile(cartesian(AZIMUTHS, 2) + [3, 2, 1], (3, 1))
        room.SourcePosition_Type, room.SourcePosition_Units = "cartesian", "metre"
        save(room)


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write()
    for name in sys.argv[2:]:
        sofar.read_sofa(name, verify=False, verbose=False).verify(mode="write")
