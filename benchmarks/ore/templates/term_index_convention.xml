<IborIndex>
  <Id>$name</Id>
  <FixingCalendar>$calendar</FixingCalendar>
  <DayCounter>A365F</DayCounter>
  <SettlementDays>0</SettlementDays>
  <BusinessDayConvention>MF</BusinessDayConvention>
  <EndOfMonth>true</EndOfMonth>
</IborIndex>
