"""Thirty busy tabs against a lab on one core, over loopback. Exit status 1 if one is slow or takes too much.

A tab here speaks the page's protocol and draws nothing: thirty browsers would need the cores themselves.
"""

import asyncio
import json
import math
import os
import re
import subprocess
import sys
import time
import uuid
from pathlib import Path
from typing import Any

import aiohttp

TABS, SECONDS, WARM_UP_S = 30, 30, 5
LIMIT_KB_S, LEAST_PACE = 20, 0.98
DRAG_HZ = 20  # the most that a slider sends
# The address, the speed, and the slider that is dragged with its span. Each span crosses a limit.
LEARNERS: tuple[tuple[str, str, str, float, float], ...] = (
    ("", "real time", "Cell 2", 3.9, 4.45),
    ("", "real time", "Load", 0, 30),
    ("?lesson=hysteresis", "real time", "Cell 3", 4.0, 4.45),
    ("?lesson=temperature", "real time", "Temp.", 20, 85),
    ("?lesson=waking", "real time", "Cell 1", 2.6, 3.3),
    ("", "×100", "Load", 0, 25),
)


class Tab:
    def __init__(self, number: int) -> None:
        self._number = number
        self._link, self._speed, self._slider, self._low, self._high = LEARNERS[number % len(LEARNERS)]
        self._is_phone = number // len(LEARNERS) % 2 == 1
        self.received_bytes = self.frames = 0
        self._clock_s = self._clock_at = 0.0

    def reading(self) -> tuple[float, float, int, int]:
        """The pack's time over the speed that was asked for, when it was heard, and the totals so far."""
        speed = float(self._speed[1:]) if self._speed[0] == "×" else 1
        return self._clock_s / speed, self._clock_at, self.received_bytes, self.frames

    async def use(self, http: aiohttp.ClientSession, url: str) -> None:
        async with http.get(url + self._link) as response:
            page = await response.text()
        self._elements = json.loads(page.partition("String.raw`")[2].partition("`")[0])
        self._id = re.findall(r"client_id\W+([\w-]+)", page)[-1]
        query = f"client_id={self._id}&tab_id={uuid.uuid4()}&document_id={uuid.uuid4()}&next_message_id=0"
        address = f"{url}_nicegui_ws/socket.io/?EIO=4&transport=websocket&implicit_handshake=true&{query}"
        async with http.ws_connect(address) as self._socket:
            await self._socket.send_str("40")
            await asyncio.gather(self._listen(), self._play())

    async def _listen(self) -> None:
        async for message in self._socket:
            self.received_bytes += len(message.data.encode())
            if message.data == "2":
                await self._socket.send_str("3")
            elif message.data.startswith("42"):
                await self._take(*json.loads(message.data[2:]))
        raise ConnectionError("the lab closed a tab's connection")

    async def _take(self, kind: str, content: dict[str, Any]) -> None:
        if (number := content.pop("_id")) % 50 == 49:
            await self._send("ack", next_message_id=number)
        if kind == "update":
            self._elements |= content
        elif kind == "run_javascript" and "request_id" in content:
            self.frames += content["code"].startswith("lab.draw(")
            if clock := re.search(r'"clock":\["([\d,.]+) s"', content["code"]):
                self._clock_s, self._clock_at = float(clock[1].replace(",", "")), time.monotonic()
            await self._send("javascript_response", request_id=content["request_id"], result=self._is_phone)

    async def _play(self) -> None:
        """With a load running, it drags a slider for two seconds in every four."""
        await asyncio.sleep(2 + self._number / TABS)
        options = self._named("Speed")[1]["props"]["options"]
        await self._set("Speed", next(each for each in options if each["label"] == self._speed))
        await self._set("Load", 5)
        for turn in range(10**6):
            if turn // (2 * DRAG_HZ) % 2 == 0:
                share = (1 - math.cos(turn / 9)) / 2
                await self._set(self._slider, round(self._low + share * (self._high - self._low), 2))
            await asyncio.sleep(1 / DRAG_HZ)

    def _named(self, name: str) -> tuple[str, dict[str, Any]]:
        for number, element in self._elements.items():
            if element and name in map(element.get("props", {}).get, ("label", "aria-label")):
                return number, element
        raise LookupError(f"the page has no control named {name}")

    async def _set(self, name: str, value: Any) -> None:
        number, element = self._named(name)
        (listener,) = (
            each["listener_id"] for each in element["events"] if each["type"] == "update:modelValue"
        )
        await self._send("event", id=int(number), listener_id=listener, args=[json.dumps(value)])

    async def _send(self, kind: str, **content: Any) -> None:
        await self._socket.send_str("42" + json.dumps([kind, {"client_id": self._id, **content}]))


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def measure(url: str, pid: int) -> int:
    tabs = [Tab(number) for number in range(TABS)]
    async with aiohttp.ClientSession() as http:
        using = asyncio.gather(*(tab.use(http, url) for tab in tabs))
        await asyncio.wait([using], timeout=WARM_UP_S)
        befores, before_s = [tab.reading() for tab in tabs], cpu_s(pid)
        await asyncio.wait([using], timeout=SECONDS)
        if using.done():
            using.result()
        spent_s = cpu_s(pid) - before_s
        gains = [
            [b - a for a, b in zip(was, tab.reading(), strict=True)]
            for was, tab in zip(befores, tabs, strict=True)
        ]
        using.cancel()
        await asyncio.wait([using])
        using.exception()
    paces = [pack_s / wall_s if wall_s else 0 for pack_s, wall_s, _, _ in gains]
    rates_kb_s = [size / SECONDS / 1000 for _, _, size, _ in gains]
    frames_hz = [frames / SECONDS for *_, frames in gains]
    print(f"{TABS} tabs for {SECONDS} s, with the lab on one core; bytes are counted before any compression")
    for name, figures, limit in (
        ("pack time over the time asked for", paces, f"at least {LEAST_PACE}"),
        ("kB/s to a tab", rates_kb_s, f"under {LIMIT_KB_S}"),
        ("frames a second", frames_hz, ""),
    ):
        print(f"{name:36}{min(figures):7.3f} to {max(figures):6.3f}  {limit}")
    print(f"{'share of the core':36}{100 * spent_s / SECONDS:7.0f} %")
    return int(min(paces) < LEAST_PACE or max(rates_kb_s) >= LIMIT_KB_S)


def main() -> int:
    if sys.platform != "linux":
        print("The lab's benchmark needs Linux, to hold the lab to one core.")
        return 0
    command = [sys.executable, "-m", "cellwarden", "lab", "--http-port", "0", "--no-browser", "--json"]
    core = {max(os.sched_getaffinity(0))}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: os.sched_setaffinity(0, core)
    ) as lab:
        assert lab.stdout
        try:
            url = json.loads(b"".join(lab.stdout.readline() for _ in range(3)))["url"]
            return asyncio.run(measure(url, lab.pid))
        finally:
            lab.terminate()


if __name__ == "__main__":
    sys.exit(main())
