import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LAN, type Settings, WITHOUT_LIFEGUARD } from '../../../solutions/03-gossip/index.ts';
import { ROOT } from '../../course/paths.ts';
import { barChart, type Panel } from '../chart.ts';
import { type Accuracy, measureAccuracy } from './lifeguard.ts';
import { measureScale, type Scale } from './scale.ts';

const SIZES: readonly number[] = [10, 30, 100, 300, 1000];

const VARIANTS: Readonly<Record<string, Partial<Settings>>> = {
  'Plain SWIM': WITHOUT_LIFEGUARD,
  'Local health only': { ...WITHOUT_LIFEGUARD, awarenessMaxMultiplier: LAN.awarenessMaxMultiplier },
  'Confirmations only': {
    ...WITHOUT_LIFEGUARD,
    suspicionMaxMultiplier: LAN.suspicionMaxMultiplier,
  },
  'Tell suspects only': { ...WITHOUT_LIFEGUARD, tellSuspects: true },
  Lifeguard: {},
};

/** Measures gossip on virtual time, so the figures are the same on every machine. */
export async function gossipTables(redrawCharts: boolean): Promise<string[]> {
  const report = (file: string, title: string, labels: string[], panels: Panel[]): string[] => {
    if (redrawCharts)
      writeFileSync(join(ROOT, 'chapters', '03-gossip', file), barChart(title, labels, panels));
    const row = (label: string, cells: string[]): string =>
      label.padEnd(20) + cells.map((cell) => cell.padStart(34)).join('');
    const rows = labels.map((label, at) =>
      row(
        label,
        panels.map(({ values, digits }) => values[at]?.toFixed(digits) ?? ''),
      ),
    );
    return [
      title,
      row(
        '',
        panels.map((panel) => panel.title),
      ),
      ...rows,
      '',
    ];
  };

  const scales: Scale[] = [];
  for (const size of SIZES) scales.push(await measureScale(size));
  const accuracies: Accuracy[] = [];
  for (const settings of Object.values(VARIANTS)) accuracies.push(await measureAccuracy(settings));

  return [
    ...report(
      'scale.svg',
      'Gossip as the cluster grows',
      SIZES.map((size) => `${size} members`),
      [
        {
          title: 'Packets a second, each member',
          values: scales.map(({ load }) => load),
          digits: 1,
        },
        {
          title: 'Rounds for news to reach all',
          values: scales.map(({ rounds }) => rounds),
          digits: 1,
        },
      ],
    ),
    ...report('lifeguard.svg', 'Failure detection with some slow members', Object.keys(VARIANTS), [
      {
        title: 'False deaths of healthy members',
        values: accuracies.map(({ falseDeaths }) => falseDeaths),
        digits: 0,
      },
      {
        title: 'Seconds to detect a real crash',
        values: accuracies.map(({ detection }) => detection),
        digits: 1,
      },
    ]),
  ];
}
