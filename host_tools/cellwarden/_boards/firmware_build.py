"""Builds the firmware for a board: the files that go onto its filesystem."""

import json
import subprocess
import tempfile
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import cellwarden_fw
from cellwarden_fw.logic import limits
from cellwarden_fw.protection import scales
from cellwarden_fw.serial.link import MAX_LINE
from cellwarden_fw.stored import checks, sealed_files

from .._base.bundled import data_folder
from .._base.errors import DeviceError, InputError
from .._parts import Config, configure
from . import Board
from .firmware_modules import Class, Modules
from .joining import join
from .reach import check_reach
from .slimming import slimmed

FOLDER = "cellwarden"  # on the board: its wiring, parameters and calibration
PARAMETERS = f"{FOLDER}/parameters"
CALIBRATION = f"{FOLDER}/calibration"

_ENVELOPE_BYTES = 48  # of the request that carries a parameter file
_START = "cellwarden_fw.start"
_BARE = "cellwarden_fw.serial.bare_commands"
_USER_APP = "cellwarden_fw.user_app"
_LED = "cellwarden_fw.led"
_SLEEP = "cellwarden_fw.sleep"
_OWN_RULES = "cellwarden_fw.logic.own_rules"
_JOINED = "cellwarden_fw/protection/joined.py"
_LOOP = ("cellwarden_fw.protection.loop", "Loop")
_RP2_REGISTERS = ("cellwarden_fw.ports.rp2_registers", "CHIPS")
_MEASURER = ("cellwarden_fw.protection.measure", "Measurer")
_MIXED_MEASURER = ("cellwarden_fw.protection.measure_mixed", "MixedMeasurer")


def parameters_text(config: Config, wiring: dict[str, Any]) -> str:
    """The parameter file for `config`, once the board's own check has passed it."""
    thermistor = config.thermistor
    temps_c = (scales.NTC_FIRST_C + i * scales.NTC_STEP_C for i in range(scales.NTC_POINTS))
    # Left out unless they were changed, so that the first firmware accepts the file too.
    chip = config.sheet.definition
    family = checks.CHIP_FILE if chip else config.part.family
    optional = limits.OPTIONAL.get(family, {})
    values = {s: v for s, v in config.values.items() if s in config.settings or v != optional.get(s)}
    parameters = {
        "format": sealed_files.FORMAT,
        "part": config.part.name,
        "family": family,
        **({"chip": chip} if chip else {}),
        "settings": config.settings,
        "values": values,
        "r_sense_uohm": round(config.r_sense_ohm * 1e6),
        "ntc_ohm": [round(thermistor.network_ohm(temp_c)) for temp_c in temps_c] if thermistor else None,
    }
    if config.sleep_after_ms is not None:
        parameters["sleep_after_ms"] = config.sleep_after_ms
    try:
        check_reach(config, wiring, parameters)
        checks.check_parameters(wiring, parameters)
    except (InputError, ValueError) as error:
        if not config.corner:
            raise InputError(str(error)) from None
        parameters_text(configure(config.part, config.settings), wiring)  # raises, if the corner is blameless
        raise InputError(
            f"{wiring['name']} can run a typical {config.part.name}, but not its {config.corner} corner. "
            f"At that corner {str(error).replace('; give a value', ', but must be')}. "
            "Leave out the corner, or run it on the cpython target with no board or port"
        ) from None
    text = sealed_files.seal(parameters)
    if chip and (size := len(json.dumps(text)) + _ENVELOPE_BYTES) > MAX_LINE:
        raise InputError(
            f"{config.part.name}'s rules and values need {size:,} bytes and a board takes {MAX_LINE:,}; "
            "shorten their names, drop a rule, or follow a family"
        )
    return text


def sources(wiring: dict[str, Any]) -> dict[str, str]:
    """The package's modules that this wiring uses, by their paths on the board, to run as they are."""
    package = Path(cellwarden_fw.__file__).parent
    modules = Modules(
        {
            path.relative_to(package.parent).as_posix(): path.read_text(encoding="utf-8")
            for path in sorted(package.rglob("*.py"))
        }
    )
    # The modules that are imported by a name from board.json, and all that they import.
    chosen = [module for module, _ in _parts(wiring).values()] + ([] if wiring["channels"] else [_BARE])
    chosen += [_USER_APP, _OWN_RULES] + ([_LED] if "led" in wiring["pins"] else [])
    chosen += [_SLEEP] if "sleep" in wiring["pins"] else []
    return modules.imported_by([_START, *chosen])


def joined(texts: Mapping[str, str], wiring: dict[str, Any], *, simulated: bool = False) -> dict[str, str]:
    """`texts` with the pass joined into one viper function, and every constant folded."""
    return dict(_joined(tuple(texts.items()), json.dumps(wiring), simulated))


@lru_cache(maxsize=16)  # a conformance run starts hundreds of boards
def _joined(items: tuple[tuple[str, str], ...], wiring_text: str, simulated: bool) -> dict[str, str]:
    texts, wiring = dict(items), json.loads(wiring_text)
    modules, parts, scratch = Modules(texts), _parts(wiring), None
    if wiring["port"] == "rp2" and simulated:  # whose registers have no addresses
        parts = {name: part for name, part in parts.items() if name not in ("port", "cutoff", "bus")}
    elif wiring["port"] == "rp2":
        scratch = modules.literal(*_RP2_REGISTERS)[wiring["chip"]]["watchdog_scratch1"]
    return slimmed(texts | {_JOINED: join(modules, _LOOP, "run_pass", parts, scratch)})


def _parts(wiring: dict[str, Any]) -> dict[str, Class]:
    """The class of each object that a pass works on, by the name of the attributes that hold it."""
    adc = _driver(wiring["adc"]["driver"] or "host_readings")
    parts = {
        "port": (f"cellwarden_fw.ports.{wiring['port']}", "Port"),
        "cutoff": _driver(wiring["short"]["driver"]),
    }
    if i2c := wiring.get("i2c"):
        slow = {"adc": _driver(i2c["driver"]), "bus": _driver(i2c["bus"])}
        return parts | {"source": _MIXED_MEASURER, "fast": adc} | slow
    return parts | ({"source": _MEASURER, "adc": adc} if wiring["channels"] else {"source": adc})


def _driver(name: str) -> Class:
    return f"cellwarden_fw.drivers.{name}", "Driver"


def start_files(wiring: dict[str, Any]) -> dict[str, bytes]:
    """What lies outside the package. main.py is last, as it should be copied."""
    folder = data_folder("firmware")
    return {
        f"{FOLDER}/board.json": json.dumps(wiring, separators=(",", ":")).encode(),
        **{name: (folder / name).read_text(encoding="utf-8").encode() for name in ("boot.py", "main.py")},
    }


def build(board: Board, *, viper: bool = True, replaced: Mapping[str, str] = {}) -> dict[str, bytes]:
    """Every file of the firmware, by its path on the board, compiled for the board's processor."""
    import mpy_cross

    wiring = board.wiring()
    texts = {**sources(wiring), **replaced}
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        source, compiled = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for name, text in (joined(texts, wiring) if viper else texts).items():
            source.write_text(text, encoding="utf-8")
            options = (
                "-O3",
                f"-march={board.processor.architecture}",
                "-s",
                name.removeprefix("cellwarden_fw/"),
            )
            process = mpy_cross.run(*options, "-o", str(compiled), str(source), stderr=subprocess.PIPE)
            _, complaint = process.communicate()
            if process.returncode:
                raise DeviceError(
                    f"mpy-cross cannot compile {name}: {complaint.decode()}; reinstall mpy-cross"
                )
            files[name.removesuffix(".py") + ".mpy"] = compiled.read_bytes()
    return files | start_files(wiring)
