"use strict";
const byId = (id) => document.getElementById(id);
const { squares, charts, frames } = JSON.parse(byId("data").textContent);
const [player, slider, play] = ["player", "slider", "play"].map(byId);
const readings = document.querySelectorAll(".readings td:empty");

function placed(tag, className, box) {
  const element = Object.assign(document.createElement(tag), { className });
  for (const [side, share] of Object.entries(box)) element.style[side] = share + "%";
  return element;
}

const pictures = squares.map((box) => placed("img", "density", box));
const cursors = charts.map(({ bottom, height }) => placed("div", "cursor", { bottom, height }));
player.prepend(...pictures);
player.append(...cursors);

function show() {
  const frame = frames[slider.valueAsNumber];
  byId("time").textContent = frame.time;
  slider.setAttribute("aria-valuetext", frame.time);
  frame.pictures.forEach((src, k) => Object.assign(pictures[k], { src, alt: "density, " + frame.time }));
  frame.cursors.forEach((share, k) => (cursors[k].style.left = share + "%"));
  frame.values.forEach((text, k) => (readings[k].textContent = text));
}

let timer = null;
const atEnd = () => slider.value === slider.max;

function stop() {
  clearInterval(timer);
  timer = null;
  play.textContent = "Play";
}

play.addEventListener("click", () => {
  if (timer !== null) return stop();
  if (atEnd()) slider.value = 0;
  show();
  play.textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp();
    show();
    if (atEnd()) stop();
  }, 100);
});
slider.addEventListener("input", () => {
  stop();
  show();
});
show();
