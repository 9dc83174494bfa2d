"""Every driver, by the name that a rig file uses."""

from drivers.alicat import AlicatFlowSettings, AlicatPressureSettings
from drivers.and_scale import AndSettings
from drivers.base import DeviceSettings
from drivers.drive import DriveSettings
from drivers.laumas import LaumasSettings
from drivers.modbus_sensor import ModbusSensorSettings
from drivers.mt_sics import MtSicsSettings
from drivers.ni_daqmx import NiSettings
from drivers.recording import RecordingSettings
from drivers.relays import RelaySettings
from drivers.serial_sensor import SerialSensorSettings

DRIVERS: dict[str, type[DeviceSettings]] = {
    "ni-daqmx": NiSettings,
    "drive": DriveSettings,
    "alicat-pressure": AlicatPressureSettings,
    "alicat-flow": AlicatFlowSettings,
    "modbus-relays": RelaySettings,
    "mt-sics": MtSicsSettings,
    "and": AndSettings,
    "laumas": LaumasSettings,
    "modbus-sensor": ModbusSensorSettings,
    "serial-sensor": SerialSensorSettings,
    "recording": RecordingSettings,
}
