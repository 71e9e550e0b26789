// Parallel coordinates: an upright axis for each parameter and output, and a line for each run.
// `ranges` holds, for each axis that was dragged along, the two heights between which runs are picked.
const parallel = {axes: [], ranges: new Map(), width: 0};
const PARALLEL = {lines: 500, best: 100, height: 300, margin: 16, column: 100};

// `height` gives a value's place, from 0 at the foot to 1 at the top.
function verticalAxis(name, entry, read, runs) {
  const seen = runs.map(read).filter(value => value !== undefined), title = titled(name, entry);
  if (entry.choices) {
    const used = new Set(seen), labels = entry.choices.filter(label => used.has(label)), every = Math.ceil(labels.length / 14);
    const height = label => (labels.length > 1 ? labels.indexOf(label) / (labels.length - 1) : 0.5);
    return {title, read, height, limits: [], ticks: labels.filter((_, i) => i % every === 0).map(label => [label, label])};
  }
  const limits = [entry.min, entry.max].filter(limit => limit !== undefined), [low, high] = spanOf([...seen, ...limits, ...(entry.range ?? [])]);
  const warp = entry.scale === 'log' && low > 0 ? Math.log : Number;
  const height = value => (high > low ? (warp(value) - warp(low)) / (warp(high) - warp(low)) : 0.5);
  const text = value => (entry.binary ? readingText(value, entry) : roundedTo(value, warp === Number ? (high - low) / 20 : value / 10));
  return {title, read, height, limits, ticks: (low <= high ? [low, high] : []).map(value => [value, text(value)])};
}

const pixelAt = height => PARALLEL.margin + (1 - height) * (PARALLEL.height - 2 * PARALLEL.margin);

function paintAxes(ctx, column) {
  Object.assign(ctx, {globalAlpha: 1, font: '11px system-ui, sans-serif', textAlign: 'center', textBaseline: 'middle', lineWidth: 3, lineJoin: 'round', strokeStyle: colour('card')});
  ctx.setLineDash([]);
  const box = (name, ...place) => Object.assign(ctx, {fillStyle: colour(name)}).fillRect(...place);
  parallel.axes.forEach(({title, height, ticks, limits}, i) => {
    const x = Math.round((i + 0.5) * column), range = parallel.ranges.get(title)?.map(pixelAt);
    box('dim', x, pixelAt(1), 1, pixelAt(0) - pixelAt(1));
    if (range) box('accent', x - 3, range[0], 7, range[1] - range[0]);
    for (const limit of limits) box('bad', x - 9, pixelAt(height(limit)) - 1, 19, 3);
    ctx.fillStyle = colour('ink');
    for (const [value, text] of ticks) {
      const short = shortened(text, Math.floor(column / 6.5)), at = height(value);
      const y = pixelAt(at) + ({0: 9, 1: -9}[at] ?? 0); // the labels of the ends stand clear of the axis
      ctx.strokeText(short, x, y);
      ctx.fillText(short, x, y);
    }
  });
}

function paintParallel() {
  const goal = offerGoals('parallel-goal'), output = campaign.definition.outputs[goal], canvas = $('parallel');
  const runs = informativeRuns().filter(run => measured(run, goal) !== undefined);
  const axes = [
    ...parameters().filter(([, p]) => !('fixed' in p || 'fidelity' in p)).map(([name, p]) => verticalAxis(name, p, run => setting(run, name), runs)),
    ...outputs().map(([name, entry]) => verticalAxis(name, entry, run => measured(run, name), runs))];
  parallel.axes = axes;
  const brushed = axes.filter(({title}) => parallel.ranges.has(title));
  const picked = runs.filter(run => brushed.every(({title, read, height}) => {
    const [from, to] = parallel.ranges.get(title), at = height(read(run));
    return (at - from) * (at - to) <= 0;
  }));
  // The best are drawn last, on top. Of very many, the rest are thinned evenly.
  const ranked = picked.map(run => ({run, value: measured(run, goal), feasible: kindOf(run) === 'feasible'}))
    .sort((a, b) => a.feasible - b.feasible || score(a.value, output) - score(b.value, output));
  const every = Math.ceil((ranked.length - PARALLEL.best) / (PARALLEL.lines - PARALLEL.best));
  const lines = ranked.filter((_, i) => i >= ranked.length - PARALLEL.best || i % every === 0);
  const colourOf = colourScale($('parallel-scale'), goal, runs.map(run => measured(run, goal)));
  parallel.width = $('parallel-frame').clientWidth;
  const width = Math.max(parallel.width || 700, axes.length * PARALLEL.column), column = width / axes.length;
  Object.assign(canvas, {width: width * devicePixelRatio, height: PARALLEL.height * devicePixelRatio});
  for (const node of [canvas, $('parallel-names')]) node.style.width = `${width}px`;
  $('parallel-names').replaceChildren(...axes.map(({title}) => element('span', {title}, ...breakable(title))));
  const ctx = canvas.getContext('2d'), many = lines.length > 100, grey = colour('dim');
  ctx.scale(devicePixelRatio, devicePixelRatio);
  for (const {run, value, feasible} of lines) {
    Object.assign(ctx, {strokeStyle: feasible ? colourOf(value) : grey, globalAlpha: (feasible ? 0.9 : 0.35) * (many ? 0.5 : 1), lineWidth: feasible && !many ? 1.8 : 1});
    ctx.beginPath();
    // A missing reading leaves a gap.
    axes.forEach(({read, height}, i) => {
      if (read(run) !== undefined) ctx[i && axes[i - 1].read(run) !== undefined ? 'lineTo' : 'moveTo']((i + 0.5) * column, pixelAt(height(read(run))));
    });
    ctx.stroke();
  }
  paintAxes(ctx, column);
  $('parallel-note').textContent = [
    brushed.length ? `${picked.length} of ${counted(runs.length, 'run')} picked. Click an axis to let go of it.` : `${counted(runs.length, 'run')}. Drag along an axis to pick some.`,
    lines.length < picked.length && `${lines.length} are drawn: the best ${PARALLEL.best}, and an even sample of the rest.`,
    lines.some(({feasible}) => !feasible) && 'Grey ones are not known to be feasible.', axes.some(({limits}) => limits.length) && 'A red mark is a limit.',
    width > parallel.width && 'Scroll sideways for more axes.'].filter(Boolean).join(' ');
}

function drawParallel() {
  $('parallel-panel').hidden = !informativeRuns().some(run => run.state === 'done');
  whenVisible($('parallel-panel'), paintParallel);
}

$('parallel').onpointerdown = down => {
  const canvas = $('parallel'), {title} = parallel.axes[Math.floor(parallel.axes.length * down.offsetX / canvas.clientWidth)];
  const heightOf = ({offsetY}) => (pixelAt(0) - offsetY) / (pixelAt(0) - pixelAt(1)), from = heightOf(down);
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointerup = up => {
    if (Math.abs(heightOf(up) - from) > 0.02) parallel.ranges.set(title, [from, heightOf(up)]);
    else parallel.ranges.delete(title);
    paintParallel();
  };
};
$('parallel-goal').onchange = drawParallel;
addEventListener('resize', () => {
  if (parallel.axes.length && ![0, parallel.width].includes($('parallel-frame').clientWidth)) drawParallel();
});
