// The map of a goal over two parameters, and the colours of a goal's values.
const MAP_RUNS = 300;

// From dark blue for the worst to yellow for the best.
function shade(share) {
  const stops = [[48, 42, 110], [42, 110, 150], [52, 170, 130], [248, 226, 80]], at = Math.min(3 * share, 2.999), i = Math.floor(at);
  return `rgb(${stops[i].map((channel, c) => Math.round(channel + (at - i) * (stops[i + 1][c] - channel)))})`;
}

const spanOf = values => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

// Shows in `bar` the colours that span `values`, and gives the colour of a value. Those of `others` beyond it take its ends'.
function colourScale(bar, goal, values, others = []) {
  const output = campaign.definition.outputs[goal], [low, high] = spanOf(values);
  const [worst, best] = spanOf(values.map(value => score(value, output)));
  const colourOf = value => shade(Math.max(0, score(Math.min(Math.max(value, low), high), output) - worst) / (best - worst || 1));
  bar.hidden = !values.length;
  if (bar.hidden) return () => colour('dim');
  const ramp = element('i'), text = value => roundedTo(value, (high - low) / 5);
  ramp.style.background = `linear-gradient(to right, ${Array.from({length: 25}, (_, i) => colourOf(low + (high - low) * i / 24))})`;
  bar.replaceChildren(element('span', {}, ...breakable(titled(goal, output))),
    element('b', {}, (others.some(value => value < low) ? '≤ ' : '') + text(low)), ramp, element('b', {}, (others.some(value => value > high) ? '≥ ' : '') + text(high)));
  return colourOf;
}

const mapBackground = (map, values, places, colourOf) => ({beforeDatasetsDraw({ctx, scales}) {
  const [xs, ys] = [scales.x, scales.y].map((scale, i) => cellEdges(scale, map.at[i].map(places[i]))), width = map.at[0].length;
  const feasible = i => values[i] !== null && !probablyInfeasible(map, i);
  const corners = i => [xs[i % width], ys[Math.floor(i / width) + 1], xs[i % width + 1], ys[Math.floor(i / width)]];
  ctx.save();
  values.forEach((value, i) => {
    if (value === null) return;
    const [left, top, right, bottom] = corners(i);
    Object.assign(ctx, {fillStyle: colourOf(value), globalAlpha: feasible(i) ? 1 : 0.3});
    ctx.fillRect(left, top, right - left, bottom - top);
  });
  Object.assign(ctx, {fillStyle: colour('ink'), globalAlpha: 1});
  values.forEach((_, i) => {
    const [left, top, right, bottom] = corners(i);
    if (i % width < width - 1 && feasible(i) !== feasible(i + 1)) ctx.fillRect(right - 1, top, 1.5, bottom - top);
    if (i + width < values.length && feasible(i) !== feasible(i + width)) ctx.fillRect(left, top - 1, right - left, 1.5);
  });
  ctx.restore();
}});

const counted = (count, noun) => `${count} ${noun}${count === 1 ? '' : 's'}`;

// Runs that ended with something to say about what counts: a result, or a failure that may be their setting's.
const informativeRuns = () => campaign.runs.filter(run => !run.excluded && !otherSource(run) && (run.state === 'done' || (run.state === 'failed' && run.cause !== 'equipment')));

function drawMap() {
  const {map, centre} = campaign.survey;
  $('map-panel').hidden = Object.keys(campaign.survey.slices).length < 2;
  if (!map) return;
  const goal = $('map-output').value, values = map.outputs[goal].mean, output = campaign.definition.outputs[goal];
  const [[x, across], [y, up]] = [0, 1].map(i => parameterAxis(map.axes[i], map.at[i], true));
  const spot = settings => ({x: across(settings(map.axes[0])), y: up(settings(map.axes[1]))});
  const all = informativeRuns().map(run => ({...spot(name => setting(run, name)), run}));
  const inView = all.filter(point => point.x >= x.min && point.x <= x.max && point.y >= y.min && point.y <= y.max);
  const tried = inView.slice(-MAP_RUNS).map(point => ({...point, kind: kindOf(point.run), value: measured(point.run, goal)}));
  const colourOf = colourScale($('map-scale'), goal, values.filter(value => value !== null), tried.map(point => point.value));
  const size = tried.length > 100 ? 3 : 4.5;
  const marks = {
    pointStyle: tried.map(({kind}) => ({feasible: 'circle', infeasible: 'triangle', failed: 'crossRot'}[kind] ?? 'rect')),
    pointRadius: tried.map(({kind}) => (kind === 'feasible' ? size : size + 1)), borderWidth: tried.map(({kind}) => (kind === 'failed' ? 2 : 1)), clip: 8,
    backgroundColor: tried.map(({value}) => (value === undefined ? 'transparent' : colourOf(value))),
    borderColor: tried.map(({kind}) => (['failed', 'infeasible'].includes(kind) ? colour('bad') : '#111'))};
  const label = ({run, kind, value}) => (run ? `run ${run.id}: ${value === undefined ? '' : `${measuredText(run, goal, output)}, `}${kind}` : 'the slices go through here');
  draw($('map'), [
    dots([spot(name => centre[name])], 'bad', {pointRadius: 8, pointStyle: 'rectRot', borderColor: '#fff', borderWidth: 2, clip: 12}),
    dots(tried, 'ink', marks)], {x, y}, {plugins: [mapBackground(map, values, [across, up], colourOf)], label});
  const has = kind => tried.some(point => point.kind === kind);
  const shapes = [has('feasible') && hasLimits() && 'a circle met every limit', has('infeasible') && 'a triangle broke one', has('failed') && 'a cross failed',
    (has('incomplete') || has('outside')) && 'a square is incomplete or out of bounds'].filter(Boolean).join(', ');
  $('map-note').textContent = [
    'The ground is predicted, with the other parameters as at the diamond.',
    values.some((_, i) => probablyInfeasible(map, i)) && 'Pale ground probably breaks a limit or fails.', values.includes(null) && 'Blank ground breaks a rule.',
    `Runs have the colour of what they measured, at their own settings${shapes && `: ${shapes}`}.`,
    inView.length > MAP_RUNS && `These are the last ${MAP_RUNS} of ${inView.length}.`,
    all.length > inView.length && `Not shown: ${counted(all.length - inView.length, 'run')} at labels or values that these axes leave out.`].filter(Boolean).join(' ');
}
