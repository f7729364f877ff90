import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import type { Sample } from "./samples.js";

const HEIGHT = 190;
const LEAST_SPAN_SECONDS = 60;
/** Each can be read on the light and on the dark background. */
const COLOURS = { lines: ["#2496c4", "#d9772b"], text: "#78879a", grid: "#78879a33" };
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });

export interface ChartKind {
  lines: Record<string, (sample: Sample) => number | undefined>;
  format(value: number): string;
  /** The distances that the marks on its axis may have, if not decimal ones. */
  steps?: number[];
}

function optionsFor({ lines, format, steps }: ChartKind, width: number): uPlot.Options {
  const axis = { stroke: COLOURS.text, grid: { stroke: COLOURS.grid, width: 1 }, ticks: { show: false } };
  return {
    width,
    height: HEIGHT,
    cursor: { drag: { x: false, y: false }, y: false },
    legend: { live: false },
    scales: {
      x: { range: (_, first, last) => [Math.min(first, last - LEAST_SPAN_SECONDS), last] },
      y: { range: (_, __, most) => [0, (most || 1) * 1.15] },
    },
    axes: [
      { ...axis, size: 30, space: 90, values: (_, times) => times.map((time) => CLOCK.format(time * 1000)) },
      { ...axis, size: 76, ...(steps && { incrs: steps }), values: (_, values) => values.map(format) },
    ],
    series: [{}, ...Object.keys(lines).map((label, at) => ({ label, stroke: COLOURS.lines[at], width: 2 }))],
  };
}

export function Chart({ kind, samples }: { kind: ChartKind; samples: Sample[] }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  useEffect(() => {
    const element = box.current as HTMLDivElement;
    const chart = new uPlot(optionsFor(kind, element.clientWidth), [[]], element);
    const resizing = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    plot.current = chart;
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, []);
  useEffect(() => {
    const lines = Object.values(kind.lines).map((valueAt) => samples.map((sample) => valueAt(sample) ?? null));
    plot.current?.setData([samples.map(({ seconds }) => seconds), ...lines]);
  }, [samples]);
  return <div ref={box} class="chart" />;
}
