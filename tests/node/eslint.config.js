import js from '@eslint/js';
import typescript from 'typescript-eslint';

const globals = { Buffer: 'readonly', console: 'readonly', process: 'readonly' };

export default [
  js.configs.recommended,
  { languageOptions: { globals } },
  ...typescript.configs.recommended.map((rules) => ({ ...rules, files: ['**/*.ts'] })),
];
