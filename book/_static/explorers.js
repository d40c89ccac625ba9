// The two explorers. Their data is window.WIPT, which the book's build writes.
(() => {
  const { figures, allocations, palette } = window.WIPT;
  const element = (id) => document.getElementById(id);
  const minus = (text) => String(text).replace("-", "\u2212");
  const config = { displayModeBar: false, responsive: true };

  // Plots keep a white ground in dark mode, like the book's other figures.
  const layout = (axes) => ({
    paper_bgcolor: "#fff",
    plot_bgcolor: "#fff",
    font: { color: "#222", size: 13 },
    margin: { l: 58, r: 12, t: 12, b: 48 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { bgcolor: "#fff", font: { color: "#222" } },
    dragmode: false,
    ...axes,
  });
  const axis = (text, more) => ({ title: { text }, gridcolor: "#e4e4e4", zeroline: false, ...more });

  function offer(select, choices) {
    const before = select.value;
    select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
    if (choices.some(([value]) => value === before)) select.value = before;
  }

  function drawCurves() {
    const figure = figures.find(({ name }) => name === element("curves-figure").value);
    const levels = figure.presets[element("curves-preset").value];
    offer(element("curves-level"), Object.keys(levels).map((level) => [level, `${minus(level)} dBm`]));
    const traces = levels[element("curves-level").value].flatMap((curve) => {
      const amount = (value) => (value === null ? "none" : `${value} ${figure.unit}`);
      const text = curve.x.map((x, n) => [
        `<b>${curve.label}</b> at ${x}`,
        `wipt: ${amount(curve.ours[n])}` + (curve.margin[n] ? ` \u00b1 ${curve.margin[n]}` : ""),
        `published: ${amount(curve.published[n])}`,
        `feasible: ${curve.feasible[n]}%`,
      ].join("<br>"));
      const shared = { x: curve.x, text, hoverinfo: "text", name: curve.label, legendgroup: curve.label };
      const marker = { color: curve.colour, symbol: `${curve.symbol}-open`, size: 8 };
      return [
        { ...shared, y: curve.ours, mode: "lines", line: { color: curve.colour, dash: curve.dash } },
        { ...shared, y: curve.published, mode: "markers", marker, showlegend: false },
      ];
    });
    const axes = { xaxis: axis(figure.xLabel), yaxis: axis(`${figure.yLabel} (${figure.unit})`) };
    Plotly.react("curves-plot", traces, layout({ ...axes, hovermode: "closest", showlegend: true }), config);
  }

  function drawHarvester(curve, required, step) {
    // No output at all is drawn on the floor, since it has no value in dBm.
    const floor = required - 16;
    const points = ({ inputs, outputs }, name, marker) => ({
      name,
      x: inputs,
      y: outputs.map((dbm) => Math.max(dbm ?? floor, floor)),
      text: inputs.map((dbm, k) => `Receiver ${k}: ${dbm} dBm in, ${outputs[k] === null ? "nothing" : `${outputs[k]} dBm`} out`),
      hoverinfo: "text",
      mode: "markers",
      marker: { color: palette.slice(0, inputs.length), ...marker },
    });
    const line = { hoverinfo: "skip", mode: "lines" };
    const traces = [
      { ...line, name: "Harvester", x: curve.x, y: curve.y.map((dbm) => dbm ?? floor), line: { color: "#222" } },
      { ...line, name: "Required", x: [curve.x[0], curve.x.at(-1)], y: [required, required], line: { color: "#666", dash: "dot" } },
      points(step, "This plan", { size: [16, 11, 6] }),
      ...(step.naive ? [points(step.naive, "Linear plan", { symbol: "x-open", size: [16, 11, 6] })] : []),
    ];
    element("caps-starved").textContent = step.naive
      ? `Planned for the linear harvester, ${step.naive.starved} of the ${step.inputs.length} receivers would starve.`
      : "";
    Plotly.react("harvester-plot", traces, layout({
      xaxis: axis("Harvester's input (dBm)", { range: [required - 10, 26] }),
      yaxis: axis("Output (dBm)", { range: [floor - 2, 24] }),
      hovermode: "closest",
    }), config);
  }

  function drawAllocation() {
    const { gains, required, harvesters } = allocations[element("caps-preset").value];
    const { curve, steps } = harvesters[element("caps-harvester").value];
    const step = steps[element("caps-slider").value];
    drawHarvester(curve, required, step);
    element("caps-value").textContent = `${element("caps-slider").value} dBm`;
    element("caps-summary").textContent = step.summary;
    // One scale for all caps, so that the change shows.
    const powers = steps.flatMap(({ power }) => power).filter((power) => power !== null);
    const range = powers.length ? [Math.min(...powers) - 4, Math.max(...powers) + 2] : [0, 30];
    const traces = gains.flatMap((gain, k) => {
      const own = step.receiver.flatMap((receiver, i) => (receiver === k ? [i] : []));
      const shared = { name: `Receiver ${k}`, legendgroup: `${k}` };
      return [
        { ...shared, y: gain, yaxis: "y2", mode: "lines", line: { color: palette[k], width: 1 } },
        {
          ...shared,
          type: "bar",
          x: own,
          y: own.map((i) => step.power[i] - range[0]),
          base: range[0],
          width: 1,
          marker: { color: palette[k] },
          hovertext: own.map((i) => `Subcarrier ${i}: ${step.power[i]} dBm to receiver ${k}`),
          hoverinfo: "text",
          showlegend: false,
        },
      ];
    });
    const nothingSent = step.receiver.every((receiver) => receiver < 0);
    const note = { text: "Not feasible at this cap", xref: "paper", yref: "paper", x: 0.5, y: 0.3, showarrow: false };
    Plotly.react("caps-plot", traces, layout({
      xaxis: axis("Subcarrier", { range: [-1, gains[0].length] }),
      yaxis: axis("Power (dBm)", { domain: [0, 0.6], range }),
      yaxis2: axis("Gain (dB)", { domain: [0.66, 1] }),
      barmode: "overlay",
      annotations: nothingSent ? [note] : [],
    }), config);
  }

  offer(element("curves-figure"), figures.map(({ name, title }) => [name, `${name}: ${title}`]));
  element("curves-figure").value = "3";
  const chooseOwnHarvester = () => {
    element("caps-harvester").value = allocations[element("caps-preset").value].own;
  };
  chooseOwnHarvester();
  element("caps-slider").max = allocations.printed.harvesters.linear.steps.length - 1;
  element("caps-preset").addEventListener("input", chooseOwnHarvester);
  element("curves-controls").addEventListener("change", drawCurves);
  element("caps-controls").addEventListener("input", drawAllocation);
  drawCurves();
  drawAllocation();
})();
