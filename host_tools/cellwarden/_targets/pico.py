"""The official MicroPython image on an emulated RP2040, wired to a board's front end."""

import struct
from array import array
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from cellwarden_fw.protection import journal

from .._base.errors import DeviceError, InputError, needs_extra
from .._boards import Board
from .._boards.board import OUTPUT_PINS
from .._boards.micropython_images import find_image
from .._boards.pico_filesystem import formatted, mounted
from .front_end import Levels
from .rig import Edge, Rig
from .simulator import adcs
from .simulator.i2c_bus import Bus
from .simulator.supply import NEVER, Supply

with needs_extra("rp2040", "the rp2040 target"):
    from rp2040py.device.bootrom import BOOTROM_B1
    from rp2040py.device.load_flash import load_uf2
    from rp2040py.execute_batch import execute_batch
    from rp2040py.gpio_pin import GPIOPinState
    from rp2040py.simulator import Simulator
    from rp2040py.utils.logging import ConsoleLogger, LogLevel

    from .pico_i2c import WiredBus
    from .pico_pio import ClockedPio, ScannedAdc
    from .pico_usb import UsbHost

# A Pico keeps its filesystem in the last 1,408 kB of 2 MB.
_FILESYSTEM = slice(0xA0000, 0x200000)
_FIRST_ADC_GPIO = 26
_IO_BANK0 = 0x40014  # among the emulator's peripherals
_FUNCTION_PWM = 4
_AUXSRC_USB_PLL = 2
_SCANNER = 2  # the firmware's state machine for that


class Pico(Rig):
    def __init__(self, board: Board, files: Mapping[str, bytes], image: Path | None = None) -> None:
        """`files` are put straight into flash; with none, the board is blank but for MicroPython."""
        super().__init__()
        if board.chip != "rp2040":
            raise InputError(f"{board.name} is no RP2040 board; use --target micropython for it")
        self._board, self._pins = board, board.pins
        self._simulator = Simulator()
        self.mcu: Any = self._simulator.rp2040
        self.mcu.logger = ConsoleLogger(LogLevel.ERROR)
        self.mcu.load_bootrom(BOOTROM_B1)
        image = image or find_image("rp2040")
        with suppress(ValueError):
            load_uf2(image, self.mcu)
        if b"MicroPython" not in bytes(self.mcu.flash[: _FILESYSTEM.start]):
            raise InputError(f"{image} is not a UF2 image of MicroPython; replace it with RPI_PICO's")
        if files:
            self._install(files)

        self._usb = UsbHost(self.mcu, self.received)
        self._pio = ClockedPio(self.mcu)
        self._alarm = self.mcu.clock.create_alarm(self._pause)
        self._levels = Levels({}, {}, 0, 0)
        self._high = dict.fromkeys(self._pins.keys() & OUTPUT_PINS, False)
        self._journal_at = -1
        self.mcu.watchdog.on_watchdog_trigger = partial(self._reset, from_watchdog=True)
        for name in self._high:
            self.mcu.gpio[self._pins[name]].add_listener(lambda *_, name=name: self._watch(name))
        self._connect_adc()
        self._connect_i2c()
        self._connect_supply()
        if "short" in self._pins:
            self._connect_comparator()
        self.mcu.leave_reset()

    @property
    def now_us(self) -> float:
        return float(self.mcu.clock.nanos) / 1000

    def wire(self, levels: Levels) -> None:
        self._levels = levels
        for number, volts in levels.adc_v.items():
            if self._adc:
                self._adc.volts[number] = volts
            else:
                self.mcu.adc.channel_values[number - _FIRST_ADC_GPIO] = adcs.onchip_code(volts)
        if self.i2c:
            self.i2c.wire(levels.i2c_v)
        self._update_supply()
        for number, high in levels.pins.items():
            self.mcu.gpio[number].set_input_value(high)
        if "short" in self._pins:
            self._compare()

    def run(self, until_us: float) -> None:
        if not self.supply.is_on:
            self.mcu.clock.tick(max(1, (min(until_us, self.supply.due_us) - self.now_us) * 1000))
            return
        self._alarm.schedule(max(1, (until_us - self.now_us) * 1000))
        self._simulator.stopped = False
        while not self._simulator.stopped:
            execute_batch(self._simulator, 1)
        self._alarm.cancel()

    def send(self, data: bytes) -> None:
        self._usb.send(data)

    def set_reading(self, reading: bool) -> None:
        self._usb.set_reading(reading)

    def set_plugged(self, plugged: bool) -> None:
        self._usb.set_plugged(plugged)
        self._plugged = plugged
        self._update_supply()

    def disturb_adc(self, fault: str = "", noise_lsb: float = 0) -> None:
        if self.i2c:
            self.i2c.disturb(fault, noise_lsb)
            self._wired_bus.show_levels()
            return
        assert self._adc
        if fault == "reset":
            self._adc.reset()
        else:
            if self._is_scanned and "hang" in (fault, self._adc.fault):
                self._pio.set_stalled(_SCANNER, fault == "hang")
            self._adc.fault, self._adc.noise_lsb = fault, noise_lsb

    def power_cycle(self) -> None:
        self.mcu.watchdog.write_uint32(0, 0)
        self.mcu.watchdog.reset()
        self._reset(from_watchdog=False)

    def read_file(self, path: str) -> bytes | None:
        # Named, since an open file does not keep its filesystem from being freed.
        filesystem = mounted(bytes(self.mcu.flash[_FILESYSTEM]))
        try:
            with filesystem.open(path, "rb") as file:
                return bytes(file.read())
        except FileNotFoundError:
            return None

    def journal(self) -> "array[int] | None":
        marker, ram = struct.pack("<2i", *journal.MARKER), self.mcu.sram
        if self._journal_at < 0 or ram[self._journal_at : self._journal_at + 8] != marker:
            self._journal_at = bytes(ram).find(marker)
        if self._journal_at < 0:
            return None
        return array("i", bytes(ram[self._journal_at : self._journal_at + 4 * journal.WORDS]))

    def _install(self, files: Mapping[str, bytes]) -> None:
        for offset, sector in formatted(range(_FILESYSTEM.start, _FILESYSTEM.stop), files).items():
            self.mcu.flash[offset : offset + len(sector)] = sector

    def _pause(self) -> None:
        self._simulator.stopped = True

    def _reset(self, *, from_watchdog: bool) -> None:
        self.mcu.enter_reset(from_watchdog=from_watchdog)
        self.mcu.leave_reset()
        self._word_done.cancel()
        for channel in self.mcu.dma.channels:
            channel.abort()  # the emulator's reset leaves them busy
        if self._journal_at >= 0:
            self.mcu.sram[self._journal_at] = 0  # so that the old ring is not taken for the new one
        self.resets += 1
        self._pause()
        for name in self._high:
            self._watch(name)

    def _watch(self, name: str) -> None:
        # The front end pulls each output down, so only a driven high turns anything on.
        high = self.mcu.gpio[self._pins[name]].value == GPIOPinState.HIGH
        if high != self._high[name]:
            self._high[name] = high
            self.edges.append(Edge(self.now_us, name, high))
            self._pause()

    def _connect_adc(self) -> None:
        settings = self._board.data.get("adc", {})
        self._adc = adc = adcs.model(settings.get("kind", ""), self._board.reference_v)
        spi, reply, selected = self.mcu.spi[settings.get("spi", 0)], 0, False
        self._word_done = self.mcu.clock.create_alarm(lambda: spi.complete_transmit(reply))
        self._is_scanned = self._board.wiring()["adc"]["driver"] == "ads8688_pio"
        if adc is None:
            return
        if self._is_scanned:
            assert isinstance(adc, adcs.Ads8688)
            ScannedAdc(self.mcu, self._pio, _SCANNER, self._pins, adc)
            return

        def on_select(state: GPIOPinState, _: object) -> None:
            nonlocal selected
            if selected != (state == GPIOPinState.LOW):
                selected = not selected
                (adc.select if selected else adc.deselect)()

        def on_word(word: int) -> None:
            nonlocal reply
            # The emulator takes the peripheral clock for 125 MHz; MicroPython moves it to the USB PLL.
            from_usb_pll = self.mcu.clocks.peri_ctrl >> 5 & 7 == _AUXSRC_USB_PLL
            self.mcu.clk_peri = 48_000_000 if from_usb_pll else self.mcu.clk_sys
            clock_hz = spi.clock_frequency
            if spi.spi_mode != adc.phase or clock_hz > adc.max_clock_hz:
                raise DeviceError(f"the ADC cannot follow SPI mode {spi.spi_mode} at {clock_hz:.0f} Hz")
            reply = adc.shift(word, spi.data_bits) if selected else 0
            # The emulator's bus is instant; this charges the time that the word takes on the wire.
            if adc.fault != "hang":
                self._word_done.schedule(spi.data_bits / clock_hz * 1e9)

        self.mcu.gpio[self._pins["cs"]].add_listener(on_select)
        spi.on_transmit = on_word

    def _connect_i2c(self) -> None:
        self.i2c = bus = (
            Bus(self._board.wiring(), lambda: int(self.now_us)) if self._board.i2c_channels else None
        )
        if bus:
            self._wired_bus = WiredBus(self.mcu, self._board, bus)
        if bus and "wake" in self._pins:
            wake = self.mcu.gpio[self._pins["wake"]]
            wake.add_listener(lambda state, _: bus.wake() if state == GPIOPinState.HIGH else None)

    def _connect_supply(self) -> None:
        self.supply, self._plugged = Supply(), True
        self._supply_alarm = self.mcu.clock.create_alarm(self._update_supply)
        if "sleep" in self._pins:
            self.mcu.gpio[self._pins["sleep"]].add_listener(lambda *_: self._update_supply())
            self._update_supply()

    def _update_supply(self) -> None:
        """Without power the processor is reset, and `run` only moves the clock."""
        if "sleep" not in self._pins:
            return
        self.mcu.gpio[self._pins["usb_power"]].set_input_value(self._plugged)
        was_on, sleep = self.supply.is_on, self.mcu.gpio[self._pins["sleep"]].value == GPIOPinState.HIGH
        self.supply.update(round(self.now_us), sleep, self._plugged, self._levels.terminal_vm_v)
        self._supply_alarm.cancel()
        if self.supply.due_us != NEVER:
            self._supply_alarm.schedule(max(1, (self.supply.due_us - self.now_us) * 1000))
        if was_on and not self.supply.is_on:
            self.power_cycle()

    def _connect_comparator(self) -> None:
        pwm = self.mcu.pwm

        def on_write(write: Callable[[int, int], None], offset: int, value: int) -> None:
            write(offset, value)
            self._compare()

        for block in (pwm, self.mcu.peripherals[_IO_BANK0]):  # the pin is given to PWM last
            block.write_uint32 = partial(on_write, block.write_uint32)
        # Only the duty passes the filter, and emulating each edge would halve the speed.
        for channel in pwm.channels:
            channel.alarm_a.enable = channel.alarm_b.enable = channel.alarm_bottom.enable = False
        if "short_on_vm" in self._pins:
            self.mcu.gpio[self._pins["short_on_vm"]].add_listener(lambda *_: self._compare())

    def _compare(self) -> None:
        gpio, number = self.mcu.gpio, self._pins["short_level"]
        channel = self.mcu.pwm.channels[number >> 1 & 7]
        driven = channel.csr & 1 and gpio[number].function_select == _FUNCTION_PWM
        duty = (channel.cc >> 16 * (number & 1) & 0xFFFF) / (channel.top + 1) if driven else 0
        on_vm = "short_on_vm" in self._pins and gpio[self._pins["short_on_vm"]].value == GPIOPinState.HIGH
        sensed_v = {
            "short": self._levels.vm_v if on_vm else self._levels.vin_v,
            "short_vm": self._levels.vm_v,
        }
        self._pio.catch_up()
        for name in sensed_v.keys() & self._pins:
            gpio[self._pins[name]].set_input_value(
                sensed_v[name] > duty * self._board.data["short"]["full_scale_v"]
            )
        self._pio.catch_up()
