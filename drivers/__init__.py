"""One module a device family, plus the serial and Modbus links they share."""
