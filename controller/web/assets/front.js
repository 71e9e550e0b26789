// With several goals: the chart of their trade-offs, and the hypervolume's progress.

// Draws both 95% intervals of each predicted point, as a cross.
const crosses = {beforeDatasetsDraw(chart) {
  const {ctx, data, scales: {x, y}, chartArea: {left, top, width, height}} = chart;
  ctx.save();
  ctx.beginPath();
  ctx.rect(left, top, width, height);
  ctx.clip();
  Object.assign(ctx, {strokeStyle: colour('accent'), globalAlpha: 0.5, lineWidth: 1.5});
  for (const point of data.datasets.flatMap((set, i) => (chart.isDatasetVisible(i) ? set.data.filter(p => p.across) : []))) {
    const [xs, ys] = [point.across.map(end => x.getPixelForValue(end)), point.up.map(end => y.getPixelForValue(end))];
    ctx.stroke(new Path2D(`M${xs[0]} ${y.getPixelForValue(point.y)} H${xs[1]} M${x.getPixelForValue(point.x)} ${ys[0]} V${ys[1]}`));
  }
  ctx.restore();
}};

// The point nearest to a click, within a finger's width. A prediction wins over a run that it covers.
function pointAt(chart, {x, y}) {
  let nearest, least = 20;
  chart.data.datasets.forEach((set, index) => {
    (chart.isDatasetVisible(index) ? set.data : []).forEach(({choice}, i) => {
      const spot = chart.getDatasetMeta(index).data[i], distance = Math.hypot(spot.x - x, spot.y - y) + (choice?.run ? 2 : 0);
      if (choice && distance < least) [nearest, least] = [choice, distance];
    });
  });
  return nearest;
}

// Where a choice stands between two goals. NaN if either is unknown.
function placeOf(choice, names) {
  if (choice.run) {
    const [x, y] = names.map(name => measured(choice.run, name) ?? NaN), [side, mark] = names.map(name => boundOf(own(choice.run.values, name)));
    return {x, y, side, mark, choice};
  }
  const [a, b] = names.map(name => own(choice.point.outputs, name) ?? {});
  const ends = ({mean, low, high}) => [low ?? mean, high ?? mean];
  return {x: a.mean ?? NaN, y: b.mean ?? NaN, across: ends(a), up: ends(b), choice};
}

function goalAxis(name, ends) {
  const output = campaign.definition.outputs[name];
  const aim = {maximize: 'higher is better', minimize: 'lower is better'}[output.goal] ?? `aim ${digits(output.goal.target)}`;
  const room = ends.length ? {suggestedMin: Math.min(...ends), suggestedMax: Math.max(...ends)} : {};
  return axis([titled(name, output), aim], {...room, ticks: {maxTicksLimit: 11, autoSkipPadding: 14}});
}

// Draws a dashed line at each limit of the two goals, where it is in view.
const limitLines = names => ({beforeDatasetsDraw({ctx, scales, chartArea: {left, right, top, bottom}}) {
  ctx.save();
  Object.assign(ctx, {strokeStyle: colour('bad'), lineWidth: 1.2});
  ctx.setLineDash([4, 3]);
  [scales.x, scales.y].forEach((scale, i) => {
    const {min, max} = campaign.definition.outputs[names[i]];
    for (const at of [min, max].filter(limit => limit >= scale.min && limit <= scale.max).map(limit => scale.getPixelForValue(limit))) {
      ctx.stroke(new Path2D(i ? `M${left} ${at} H${right}` : `M${at} ${top} V${bottom}`));
    }
  });
  ctx.restore();
}});

function drawFront() {
  const all = goals().map(([name]) => name), {status, runs} = campaign;
  ['front-x', 'front-y'].forEach((id, i) => offer(id, all, all[i]));
  $('front-axes').hidden = all.length < 3;
  const names = [$('front-x').value, $('front-y').value], chosen = currentChoice();
  if (!hasChanged('front', [names, status.revision, status.front, status.observed_front, chosen?.id])) return;
  const placed = choices => choices.map(choice => placeOf(choice, names)).filter(({x, y}) => Number.isFinite(x + y));
  const predicted = placed(predictedChoices()), leading = new Set(status.observed_front), small = runs.length > 300;
  const kinds = runs.map(run => (leading.has(run.id) ? 'front' : kindOf(run)));
  const ofKind = kind => placed(runs.filter((_, i) => kinds[i] === kind).map(runChoice));
  const hollow = {backgroundColor: 'transparent', pointRadius: small ? 1.5 : 3.5, borderWidth: small ? 0.5 : 1.2};
  const sets = [
    dots(predicted.filter(point => point.choice.compromise), 'bad', {label: 'compromise', pointStyle: 'rectRot', pointRadius: 8, pointHoverRadius: 9, borderColor: colour('card')}),
    dots(predicted.filter(point => !point.choice.compromise), 'accent', {label: 'predicted front'}),
    dots(ofKind('front'), 'good', {label: 'observed front', pointStyle: 'rect', pointRadius: small ? 3 : 5, pointHoverRadius: 6}),
    ...['feasible', 'infeasible', 'incomplete', 'outside', 'other fidelity', 'other task'].map(kind => dots(ofKind(kind), RUN_STYLES[kind][0], {label: kind, pointStyle: RUN_STYLES[kind][1], ...hollow})),
  ].filter(set => set.data.length);
  const ring = placed(chosen && !chosen.compromise ? [chosen] : []).map(({x, y}) => ({x, y}));
  if (ring.length) sets.unshift(dots(ring, 'ink', {label: 'chosen', backgroundColor: 'transparent', pointRadius: 9, pointHoverRadius: 9, borderWidth: 2}));
  const scales = {x: goalAxis(names[0], predicted.flatMap(point => point.across)), y: goalAxis(names[1], predicted.flatMap(point => point.up))};
  const onClick = (event, _, chart) => {
    const choice = pointAt(chart, event);
    // A chart cannot be replaced from within its own event.
    if (choice) setTimeout(choose, 0, choice);
  };
  draw($('front'), sets, scales, {legend: true, plugins: [limitLines(names), crosses, arrows], label: point => point.choice?.label ?? '', onClick});
  $('front-note').textContent = [
    sets.length ? 'Click a point to see its settings.' : 'Waiting for results.',
    predicted.length ? 'Crosses are 95% intervals.' : '',
    all.length > 2 ? 'A point of the front that looks beaten here is better in another goal.' : '',
    sets.some(set => set.data.some(point => point.mark || point.side)) ? 'A run with an arrow gave only a bound.' : ''].filter(Boolean).join(' ');
}

function drawHypervolume() {
  const steps = (campaign.status.hypervolume ?? []).map(step => ({x: step.experiment, y: 100 * step.share})), end = Math.max(campaign.runs.length + 1, 5);
  if (!hasChanged('hypervolume', [steps, end])) return;
  const curve = steps.length ? [{x: 0, y: 0}, ...steps, {x: end, y: steps.at(-1).y}] : [];
  const sets = [dots(steps, 'accent', {pointRadius: 2.5, clip: 6}), line(curve, 'accent', {stepped: true, fill: 'origin', backgroundColor: colour('band'), clip: 2})];
  draw($('hypervolume'), sets, {
    x: axis('experiment', {min: 0, max: end, ticks: {precision: 0, includeBounds: false}}),
    y: axis('% of the latest', {min: 0, max: 100, ticks: {stepSize: 25}})}, {label: point => `after run ${point.x}: ${digits(point.y, 3)}%`});
}
