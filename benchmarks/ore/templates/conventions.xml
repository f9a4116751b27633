<Conventions>
  <!-- Keeps hazard pillars on exactly the days given. -->
  <CDS>
    <Id>PLAIN-DAYS</Id>
    <SettlementDays>0</SettlementDays>
    <Calendar>NullCalendar</Calendar>
    <Frequency>Quarterly</Frequency>
    <PaymentConvention>Unadjusted</PaymentConvention>
    <Rule>Forward</Rule>
    <DayCounter>A365F</DayCounter>
    <SettlesAccrual>true</SettlesAccrual>
    <PaysAtDefaultTime>true</PaysAtDefaultTime>
  </CDS>
  <!-- These only support the unused swaption surfaces in curve_configuration.xml. -->
  $surface_conventions
  <!-- An FX spot is for today, not for two days later. -->
  $fx_conventions
</Conventions>
