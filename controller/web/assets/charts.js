const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
Object.assign(Chart.defaults, {animation: false, maintainAspectRatio: false, color: colour('dim'), borderColor: colour('line')});

function axis(title, more = {}) {
  const numbers = more.type === 'category' ? {} : {maxTicksLimit: 7, maxRotation: 0, callback: value => digits(value, 7)};
  return {type: 'linear', title: {display: Boolean(title), text: title}, ...more, ticks: {...numbers, ...more.ticks}};
}

function draw(canvas, datasets, scales, {legend = false, plugins = [], label, onClick} = {}) {
  const old = Chart.getChart(canvas);
  const off = old ? old.data.datasets.filter((_, i) => !old.isDatasetVisible(i)).map(set => set.label) : [];
  old?.destroy();
  datasets.forEach(set => { set.hidden = off.includes(set.label); });
  const options = {scales, onClick, plugins: {
    legend: {display: legend, position: 'bottom', labels: {usePointStyle: true, boxWidth: 8, boxHeight: 8, padding: 16}},
    tooltip: {enabled: Boolean(label), callbacks: {label: item => label(item.raw)}}}};
  new Chart(canvas, {type: 'scatter', data: {datasets}, options, plugins});
}

// Paints a part of the page once it comes into view, or is printed. A later call replaces one that still waits.
const unpainted = new Map();
const viewer = new IntersectionObserver(entries => entries.filter(entry => entry.isIntersecting).forEach(entry => paintNow(entry.target)), {rootMargin: '400px'});
function paintNow(node) {
  const paint = unpainted.get(node);
  unpainted.delete(node);
  viewer.unobserve(node);
  if (node.isConnected) paint?.();
}
function whenVisible(node, paint) {
  unpainted.set(node, paint);
  viewer.observe(node);
}
addEventListener('beforeprint', () => unpainted.forEach((_, node) => paintNow(node)));

// Gives `holder` so many charts, and returns their canvases.
function canvasesIn(holder, count) {
  while (holder.children.length < count) holder.append(element('div', {className: 'chart'}, element('canvas')));
  for (const spare of [...holder.children].slice(count)) {
    Chart.getChart(spare.firstChild)?.destroy();
    spare.remove();
  }
  return [...holder.children].map(child => child.firstChild);
}

const line = (data, name, more = {}) => ({data, showLine: true, pointRadius: 0, pointHitRadius: 0, borderWidth: 2, borderColor: colour(name), ...more});
const dots = (data, name, more = {}) => ({data, pointRadius: 3.5, borderColor: colour(name), backgroundColor: colour(name), ...more});

// Draws an arrow from each point that is only a bound, towards where the truth lies: `mark` is of y, and `side` of x.
const arrows = {afterDatasetsDraw(chart) {
  const {ctx, data, scales} = chart;
  ctx.save();
  data.datasets.forEach((set, index) => {
    for (const point of chart.isDatasetVisible(index) ? set.data.filter(p => p.mark || p.side) : []) {
      const x = scales.x.getPixelForValue(point.x), y = scales.y.getPixelForValue(point.y);
      const down = point.mark === '<' ? 1 : -1, right = point.side === '>' ? 1 : -1;
      Object.assign(ctx, {strokeStyle: set.borderColor, lineWidth: 1.5});
      if (point.mark) ctx.stroke(new Path2D(`M${x} ${y} v${15 * down} m-4 ${-5 * down} l4 ${5 * down} l4 ${-5 * down}`));
      if (point.side) ctx.stroke(new Path2D(`M${x} ${y} h${15 * right} m${-5 * right} -4 l${5 * right} 4 l${-5 * right} 4`));
    }
  });
  ctx.restore();
}};

const RUN_STYLES = {
  feasible: ['good', 'circle'], infeasible: ['warn', 'triangle'], incomplete: ['dim', 'rectRot'],
  'other fidelity': ['other', 'circle'], 'other task': ['other', 'rect'],
  outside: ['dim', 'star'], excluded: ['dim', 'cross'], failed: ['bad', 'crossRot'], open: ['accent', 'rect']};

function drawProgress() {
  const [goal, output] = goalOutput(), {runs} = campaign, small = runs.length > 300;
  const kinds = runs.map(kindOf), steps = bestSoFar(), end = Math.max(runs.length + 1, 5);
  const sets = Object.entries(RUN_STYLES).filter(([kind]) => kinds.includes(kind)).map(([kind, [name, pointStyle]]) => {
    // Runs with no value sit along the bottom. An excluded one may be wild, so it does too.
    const valued = !['failed', 'open', 'excluded'].includes(kind);
    const data = runs.filter((_, i) => kinds[i] === kind).map(run => ({x: run.id, y: valued ? measured(run, goal) : 0.02, valued, mark: valued ? boundOf(own(run.values, goal)) : ''}));
    const fill = name === 'other' ? {backgroundColor: 'transparent'} : {};
    return dots(data, name, {...fill, label: kind, pointStyle, yAxisID: valued ? 'y' : 'floor', pointRadius: small ? 1.5 : 4, borderWidth: small ? 0.5 : 1.5});
  });
  if (steps.length) sets.unshift(line([...steps, {x: end, y: steps.at(-1).y}], 'accent', {label: 'best feasible', stepped: true, borderWidth: small ? 3 : 2, pointStyle: 'line'}));
  const scales = {
    x: axis('experiment', {min: 0, max: end, ticks: {precision: 0, includeBounds: false}}),
    y: axis(titled(goal, output), {grace: '5%', ticks: {display: runs.some(run => run.state === 'done')}}), floor: {display: false, min: 0, max: 1}};
  draw($('progress'), sets, scales, {legend: true, plugins: [arrows], label: point => `run ${point.x}${point.valued ? `: ${point.mark}${readingText(point.y, output)}` : ''}`});
  $('bound-note').hidden = !sets.some(set => set.data.some(point => point.mark));
}

const shortened = (text, room) => (text.length > room ? `${text.slice(0, room - 1)}…` : text);

// Labels stand at 0, 1, 2 and so on. Gives the axis, and the place on it of a setting.
function parameterAxis(name, ticks, padded = false) {
  const entry = campaign.definition.parameters[name], title = titled(name, entry);
  if (entry.choices || (entry.values && padded)) {
    const tickText = tick => shortened(String(digits(tick)), 18) + (entry.retired?.includes(tick) ? ' (retired)' : '');
    const options = {min: -0.5, max: ticks.length - 0.5, ticks: {maxTicksLimit: 40, maxRotation: 60, callback: i => tickText(ticks[i])},
      afterBuildTicks: scale => { scale.ticks = ticks.map((_, value) => ({value})); }};
    return [axis(title, options), value => (ticks.includes(value) ? ticks.indexOf(value) : NaN)];
  }
  const [min, max] = [ticks[0], ticks.at(-1)];
  // The library's own logarithmic ticks run into each other.
  const afterBuildTicks = scale => {
    const first = Math.floor(Math.log10(min)), decades = Array.from({length: Math.ceil(Math.log10(max)) - first + 1}, (_, i) => 10 ** (first + i));
    const round = decades.flatMap(decade => (max / min > 300 ? [1] : [1, 2, 5]).map(times => times * decade)).filter(value => value >= min && value <= max);
    scale.ticks = (round.length > 1 ? round : [min, max]).map(value => ({value}));
  };
  return [axis(title, {min, max, ...(entry.scale === 'log' ? {type: 'logarithmic', afterBuildTicks} : {})}), value => value];
}

// Draws a vertical 95% bar at each point that has a low and a high.
const whiskers = {beforeDatasetsDraw({ctx, data, scales: {x, y}, chartArea}) {
  ctx.save();
  ctx.fillStyle = colour('band');
  for (const point of data.datasets[0].data.filter(p => p.high > p.low)) {
    const top = Math.max(y.getPixelForValue(point.high), chartArea.top), width = point.width ?? 2;
    ctx.fillRect(x.getPixelForValue(point.x) - width / 2, top, width, Math.min(y.getPixelForValue(point.low), chartArea.bottom) - top);
  }
  ctx.restore();
}};

// Of a point in a survey's lists. They have null where a rule forbids it.
const probablyInfeasible = (lists, i) => [lists.p_feasible[i], lists.p_success[i]].some(chance => chance !== null && chance < 0.5);

// In pixels, the borders of the cells around some places on a scale.
function cellEdges(scale, places) {
  const middles = places.map(place => scale.getPixelForValue(place)), inner = middles.slice(1).map((middle, i) => (middle + middles[i]) / 2);
  return [scale.getPixelForValue(scale.min), ...inner, scale.getPixelForValue(scale.max)].map(Math.round);
}

const infeasibleShading = (slice, place) => ({beforeDatasetsDraw({ctx, scales, chartArea: {top, height}}) {
  const edges = cellEdges(scales.x, slice.at.map(place));
  ctx.save();
  Object.assign(ctx, {fillStyle: colour('bad'), globalAlpha: 0.13});
  slice.at.forEach((_, i) => probablyInfeasible(slice, i) && ctx.fillRect(edges[i], top, edges[i + 1] - edges[i], height));
  ctx.restore();
}});

const FIRST_SLICES = 6;

function drawSlices() {
  const name = $('slice-output').value, output = campaign.definition.outputs[name], {slices, centre} = campaign.survey;
  const all = Object.entries(slices), canvases = canvasesIn($('slices'), all.length);
  $('slices-broken').hidden = !all.some(([, slice]) => slice.at.some((_, i) => probablyInfeasible(slice, i)));
  const ends = all.flatMap(([, {outputs: {[name]: o}}]) => [...o.low, ...o.high].filter(end => end !== null));
  const limits = [minOf(output), output.max].filter(limit => limit !== undefined);
  const low = Math.min(...ends, ...limits), high = Math.max(...ends, ...limits);
  all.forEach(([parameter, slice], index) => {
    const [x, place] = parameterAxis(parameter, slice.at), lists = slice.outputs[name];
    const curve = statistic => slice.at.map((at, i) => ({x: place(at), y: lists[statistic][i] ?? NaN}));
    const sets = campaign.definition.parameters[parameter].choices
      ? [dots(curve('mean').map((point, i) => ({...point, low: lists.low[i], high: lists.high[i], width: 14})), 'accent')]
      : [line(curve('mean'), 'accent'), line(curve('high'), 'accent', {borderWidth: 0, fill: '+1', backgroundColor: colour('band')}), line(curve('low'), 'accent', {borderWidth: 0})];
    const dashed = {borderWidth: 1.2, borderDash: [4, 3]}, mark = place(centre[parameter]);
    sets.push(line([{x: mark, y: low}, {x: mark, y: high}], 'dim', dashed));
    sets.push(...limits.map(y => line([{x: x.min, y}, {x: x.max, y}], 'bad', dashed)));
    const y = axis(index ? '' : titled(name, output), {ticks: {maxTicksLimit: 7}});
    const paint = () => draw(canvases[index], sets, {x, y}, {plugins: [infeasibleShading(slice, place), whiskers]});
    if (index < FIRST_SLICES) paint();
    else whenVisible(canvases[index].parentNode, paint);
  });
}

function drawChecks() {
  const name = $('check-output').value, output = campaign.definition.outputs[name], checks = own(campaign.survey.checks, name) ?? [];
  const data = checks.map(check => ({x: check.measured, y: check.mean, low: check.mean - 1.96 * check.sd, high: check.mean + 1.96 * check.sd})), xs = data.map(point => point.x);
  const diagonal = [Math.min(...xs), Math.max(...xs)].map(x => ({x, y: x}));
  draw($('checks'), [dots(data, 'accent', {pointRadius: 3}), line(diagonal, 'dim', {borderWidth: 1, borderDash: [4, 3]})],
    {x: axis(`measured ${titled(name, output)}`), y: axis('predicted')},
    {plugins: [whiskers], label: point => `measured ${digits(point.x)}, predicted ${digits(point.y)}`});
  const inside = data.filter(point => point.x >= point.low && point.x <= point.high).length;
  const mixed = campaign.runs.some(otherSource) ? ' Runs of other tasks and fidelities may be among them.' : '';
  $('check-note').textContent = data.length
    ? `Each reading as predicted from the others. ${inside} of the last ${data.length} lie within their 95% interval.${mixed}` : 'This output has too few readings.';
}

function offer(id, names, chosen) {
  if (JSON.stringify([...$(id).options].map(option => option.value)) === JSON.stringify(names)) return;
  $(id).replaceChildren(...names.map(name => element('option', {value: name, selected: name === chosen}, name)));
}

function drawModel() {
  const {slices, map} = campaign.survey, names = outputs().map(([name]) => name), [goal] = goalOutput();
  for (const id of ['no-model', 'nothing-learned']) $(id).hidden = Boolean(slices);
  document.querySelectorAll('.model').forEach(panel => { panel.hidden = !slices; });
  if (!slices) return;
  offer('slice-output', names.filter(name => own(Object.values(slices)[0]?.outputs, name)), goal);
  const sensed = names.filter(name => !campaign.definition.outputs[name].formula);
  offer('check-output', sensed.length ? sensed : names, goal);
  offer('map-output', Object.keys(map?.outputs ?? {}), goal);
  $('map-output').hidden = !severalGoals();
  $('slices-centre').hidden = !severalGoals();
  ['map-x', 'map-y'].forEach((id, i) => {
    offer(id, map ? Object.keys(slices) : [], map?.axes[i]);
    $(id).disabled = Boolean(stored);
  });
  drawSlices();
  drawMap();
  drawChecks();
  showImportance();
  showWhatIf();
  drawLimits();
}
