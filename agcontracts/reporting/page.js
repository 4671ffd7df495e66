for (const player of document.querySelectorAll(".player")) {
  const slider = player.querySelector("input");
  const button = player.querySelector("button");
  const frames = player.querySelectorAll(".frame");
  const scroll = player.querySelector(".scroll");
  const rows = player.querySelector("table").rows;
  const times = [...frames].flatMap((frame) => frame.dataset.time ?? []);
  // Ticks play in real time, as far as the eye can follow.
  const pace = times.length > 1 ? Math.min(350, Math.max(20, 1000 * (times[1] - times[0]))) : 350;
  let timer = null;

  const show = (index) => {
    slider.value = index;
    // A simulator's frames are its ticks, and say which column and time they belong to.
    const { column = index, time } = frames[index]?.dataset ?? {};
    const cell = Number(column) + 1;
    const step = `step ${Number(player.dataset.start) + cell - 1}`;
    player.querySelector("output").textContent = time ? `${step}, ${time} s` : step;
    for (const old of player.querySelectorAll(".now")) old.classList.remove("now");
    frames[index]?.classList.add("now");
    for (const row of rows) row.cells[cell].classList.add("now");
    scroll.scrollLeft = rows[0].cells[cell].offsetLeft - scroll.clientWidth * 0.7;
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };

  button.addEventListener("click", () => {
    if (timer !== null) return pause();
    if (slider.value === slider.max) show(0);
    button.textContent = "Pause";
    timer = setInterval(() => (slider.value === slider.max ? pause() : show(slider.valueAsNumber + 1)), pace);
  });
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  scroll.addEventListener("click", (event) => {
    if (event.target.cellIndex > 0) {
      pause();
      const column = event.target.cellIndex - 1;
      const last = [...frames].findLastIndex((frame) => Number(frame.dataset.column) <= column);
      show(times.length ? Math.max(0, last) : column);
    }
  });
  // A folded timeline has no width to scroll by.
  player.closest("details")?.addEventListener("toggle", () => show(slider.valueAsNumber));
  show(slider.valueAsNumber);
}

for (const chart of document.querySelectorAll(".chart")) {
  const [length, width, period, first] = ["length", "width", "period", "first"].map((key) => Number(chart.dataset[key]));
  const [axis, moment] = [".ticks", ".moment"].map((part) => chart.querySelector(part));
  const last = Math.ceil(length / width) - 1;
  const plots = [...chart.querySelectorAll(".plot")].map((plot) => {
    let held = "";
    const texts = JSON.parse(plot.querySelector("template").content.textContent);
    return [plot.querySelector(".value"), texts.map((text) => (held = text || held))];
  });
  let bucket = 0;

  const show = (wanted) => {
    bucket = Math.max(0, Math.min(last, wanted));
    const [from, to] = [bucket * width, Math.min(length, (bucket + 1) * width) - 1];
    const range = (text) => (from === to ? text(first + from) : `${text(first + from)} … ${text(first + to)}`);
    const time = period ? `${range((step) => Number((step * period).toPrecision(10)))} s, ` : "";
    moment.textContent = `${time}step ${range(String)}`;
    for (const [value, texts] of plots) value.textContent = texts[bucket] ?? "";
    chart.style.setProperty("--at", (from + to + 1) / 2 / length);
    chart.classList.add("reading");
  };

  for (const kind of ["pointermove", "pointerdown"]) {
    chart.addEventListener(kind, (event) => {
      const box = axis.getBoundingClientRect();
      show(Math.floor((((event.clientX - box.left) / box.width) * length) / width));
    });
  }
  chart.addEventListener("keydown", (event) => {
    const leap = event.shiftKey ? 20 : 1;
    const to = { ArrowLeft: bucket - leap, ArrowRight: bucket + leap, Home: 0, End: last }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    show(to);
  });
  // A finger leaves as soon as it lifts, and its values should stay.
  chart.addEventListener("pointerleave", (event) => event.pointerType === "touch" || chart.classList.remove("reading"));
  chart.addEventListener("blur", () => chart.classList.remove("reading"));
}
