// A plot is drawn when it is first seen, so that a long run's page opens quickly.
const PRINT_WIDTH = 1040, MOST_PRINTED_VIEWS = 6;
const all = (selector, inside = document) => [...inside.querySelectorAll(selector)];
const isSeen = plot => !plot.closest("details:not([open]), .view:not(.chosen):not(.printed)");

function draw(plot, width) {
  const figure = JSON.parse(plot.previousElementSibling.textContent);
  const options = {responsive: !width, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]]};
  Plotly.newPlot(plot, figure.data, {...figure.layout, width, template}, options);
  plot.on("plotly_relayout", () => zoomTogether(plot));
}

function zoomTogether(plot) {
  const isTimePlot = each => each.layout?.meta === "time", range = plot.layout.xaxis.range;
  for (const other of isTimePlot(plot) ? all(":scope > .plot", plot.parentElement).filter(isTimePlot) : []) {
    if (String(other.layout.xaxis.range) !== String(range)) Plotly.relayout(other, {"xaxis.range": [...range]});
  }
}

function drawWhatIsSeen() {
  for (const plot of all(".plot").filter(isSeen)) plot.layout ? Plotly.Plots.resize(plot) : draw(plot);
}

for (const group of all(".views")) {
  const buttons = all("button", group), views = all(".view", group);
  buttons.forEach((button, chosen) => button.onclick = () => {
    buttons.forEach((each, i) => each.setAttribute("aria-pressed", i === chosen));
    views.forEach((each, i) => each.classList.toggle("chosen", i === chosen));
    drawWhatIsSeen();
  });
}
for (const part of all(".folded")) part.ontoggle = () => document.querySelector(".printed") || drawWhatIsSeen();

// Paper has no tabs and no folds. It gets every tab of the main parts, and the folded parts at their chosen tab.
let opened = [];
addEventListener("beforeprint", () => {
  opened = all(".folded:not([open])");
  for (const part of opened) part.open = true;
  for (const group of all(".views")) {
    const views = all(".view", group), isWhole = !group.closest(".folded") && views.length <= MOST_PRINTED_VIEWS;
    for (const view of isWhole ? views : all(".chosen", group)) view.classList.add("printed");
  }
  for (const plot of all(".plot").filter(isSeen)) draw(plot, PRINT_WIDTH);
});
addEventListener("afterprint", () => {
  for (const part of opened) part.open = false;
  for (const view of all(".printed")) view.classList.remove("printed");
  for (const plot of all(".plot")) Plotly.purge(plot);
  drawWhatIsSeen();
});
drawWhatIsSeen();
