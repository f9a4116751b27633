<FX>
  <Id>$source-$target-FX</Id>
  <SpotDays>0</SpotDays>
  <SourceCurrency>$source</SourceCurrency>
  <TargetCurrency>$target</TargetCurrency>
  <PointsFactor>1</PointsFactor>
  <AdvanceCalendar>NullCalendar</AdvanceCalendar>
</FX>
