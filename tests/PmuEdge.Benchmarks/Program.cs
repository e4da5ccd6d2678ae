using BenchmarkDotNet.Running;

// BenchmarkDotNet derives from the benchmark classes, so they alone are public and unsealed.
return BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(args)
    .Any(summary => summary.HasCriticalValidationErrors || summary.Reports.Any(report => !report.Success)) ? 1 : 0;
